"""What runs unattended: the nightly schedule, and the sensors for changed inputs and dead runs."""
