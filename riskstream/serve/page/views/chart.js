// The chosen instrument's candles, with their controls and the figures of one bar.

import { outcome } from "../data/series.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { state, update } from "../state.js";
import { candles, periodsThatFit } from "./candles.js";
import { choice, empty, note, panel } from "./parts.js";

const SIDES = ["long", "short"];
const PADDING = 24; // px, of the panel
const NARROWEST = 240;

export function chartPanel() {
  const { series, plan } = state;
  if (!series) return panel("chart", { title: "Chart" }, empty("No instrument to show."));
  const row = state.listing.bySymbol.get(series.symbol);
  const tools = [
    choice("Model", "model", plan.models),
    choice("Measure", "measure", ["touch", "close"]),
  ];
  const { lostAt, reason } = series.stream;
  const caution = lostAt
    ? `This chart is not being updated${reason && ` (${reason})`}. Reconnecting.`
    : row.message !== "ready" && row.message;
  return panel(
    "chart",
    { title: series.symbol, about: `${plan.bar} bars, UTC`, tools },
    caution && h("p", { class: "caution" }, caution),
    h("div", { class: "plot" }, series.isLoaded ? plot(series, row) : empty("Loading…")),
  );
}

function plot(series, row) {
  const width = Math.max(NARROWEST, (document.getElementById("chart")?.clientWidth ?? 0) - PADDING);
  const periods = series
    .periods()
    .slice(-periodsThatFit(width))
    .map((period) => ({ ...period, sides: SIDES.map((s) => outcome(period, state.model, s)) }));
  if (!periods.some((period) => period.bar)) return empty("No bar has closed yet.");
  const cursor = periods.findIndex((period) => period.time === state.cursor);
  const point = (n) => update({ cursor: periods[n]?.time ?? null });
  const onkeydown = (event) => {
    const last = periods.length - 1;
    const from = cursor < 0 ? last : cursor;
    const to = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: last }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    point(Math.max(0, Math.min(to, last)));
  };
  const label = `Candles of ${series.symbol} with VaR bands. The arrow keys go from bar to bar.`;
  const passed = state.measure === "touch" ? "touched within" : "passed at the close of";
  return [
    readout(periods[cursor] ?? periods.findLast((period) => period.bar), cursor >= 0),
    h(
      "div",
      { tabindex: 0, role: "img", "aria-label": label, onkeydown, onblur: () => point(-1) },
      candles(periods, { width, cursor, point, price: row.price }),
    ),
    note(
      `The band is the ${format.level(state.level)} VaR forecast for each bar. `,
      `▲ ▼ mark where it was ${passed} the bar. A hollow candle rose.`,
    ),
  ];
}

function readout({ time, bar, sides }, isPointedAt) {
  const figure = (name, text) => h("span", null, h("small", null, name), " ", text);
  const price = (name) => figure(name[0].toUpperCase(), format.price(bar[name]));
  const risks = sides.map(({ risk, hit }, n) =>
    figure(`VaR ${SIDES[n]}`, [format.percent(risk?.var), hit && h("b", null, " hit")]),
  );
  return h(
    "p",
    { class: "readout", "aria-live": isPointedAt ? "polite" : "off" },
    h("b", null, format.when(time, state.listing.lastTick)),
    bar ? ["open", "high", "low", "close"].map(price) : h("span", null, "forming"),
    bar?.partial && h("span", null, "partial"),
    risks,
  );
}
