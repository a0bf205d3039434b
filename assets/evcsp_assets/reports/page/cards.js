// A driver's card for each duty. They are made on demand: a city's cards hold more cells than the rest of the page.

const CARD_HEADINGS = ["Start", "End", "Bus", "Work", "From", "To", "Trip"];

function dutyCard(duty) {
  const cells = (tag, texts) => texts.map((text) => element(tag, {}, text));
  // The time between two trips shows in their times, so a stand needs no line.
  const lines = duty.legs
    .filter((leg) => leg.kind !== "layover")
    .map((leg) => {
      const moves = leg.from !== leg.to || leg.kind === "trip";
      const texts = [
        clock(leg.start),
        clock(leg.end),
        leg.task?.id ?? leg.ridesOn ?? "",
        what(leg.event ?? leg),
        leg.from,
        moves ? leg.to : "",
        leg.event?.trip ?? "",
      ];
      return element("tr", { className: leg.task ? "" : "off-bus" }, ...cells("td", texts));
    });
  const times = `${clock(duty.legs[0].start)}–${clock(duty.legs.at(-1).end)}`;
  return element(
    "article",
    { className: "card" },
    element("h4", {}, `Duty ${duty.id}`, element("span", {}, [DATA.scenario, DATA.day].filter(Boolean).join(", "))),
    element(
      "p",
      {},
      `${duty.type} · ${times} · spread ${hours(duty.spread)} · paid ${hours(duty.paid)} · driving ${hours(duty.drive)}`,
    ),
    element(
      "table",
      {},
      element("thead", {}, element("tr", {}, ...cells("th", CARD_HEADINGS))),
      element("tbody", {}, ...lines),
    ),
  );
}

function printCards(duties) {
  byId("cards-to-print").replaceChildren(...duties.map(dutyCard));
  document.body.classList.add("cards-only");
  print();
}

function offerCards() {
  byId("print-cards").onclick = () => printCards(DUTIES);
  byId("show-cards").onclick = ({ target }) => {
    const show = target.ariaExpanded !== "true";
    byId("cards").replaceChildren(...(show ? DUTIES.map(dutyCard) : []));
    target.ariaExpanded = String(show);
    target.textContent = show ? "Hide the cards" : "Show all cards";
  };
}
