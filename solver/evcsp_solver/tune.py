import os
class T:
    w=1.0; sweeps=60; adapt=0.0; wlo=10; whi=10; pool=4; fine=0.0; root=60; tol=3e-4; step=4; sure=0.9; links=1; share=0.15; counts=0; slack=0.002; size=12; reach=3; lsure=0.9; log=0; first=-1; bsweeps=100; bw=1.0; bpool=4
for kv in os.environ.get("TUNE","").split():
    k,v=kv.split("="); setattr(T,k,eval(v))
