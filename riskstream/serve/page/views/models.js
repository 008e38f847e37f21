// Each model's hits against those that its level expects.

import { outcome } from "../data/series.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { state } from "../state.js";
import { empty, note, panel } from "./parts.js";
import { table } from "./table.js";

export function modelsPanel() {
  const { listing, series, level, measure } = state;
  const head = { title: "Hits against expected", about: `${format.level(level)} ${measure}, 1 bar` };
  if (!series) return panel("models", head, empty("No bar has been judged yet."));
  const closed = series.isLoaded ? series.periods().filter((period) => period.bar) : [];
  const everything = listing.level === level ? listing.models : [];
  const totals = everything.map(({ model, bars, exceedances: { long, short } }) => ({
    model,
    bars,
    long: long[measure],
    short: short[measure],
  }));
  const recent = state.plan.models.map((model) => tally(closed, model));
  return panel(
    "models",
    head,
    h(
      "div",
      { class: "pair" },
      scores("Recent hits", `${series.symbol}, last ${format.plural(closed.length, "bar")}`, recent),
      scores("All hits", "All instruments, since the monitor started", totals),
    ),
    note(
      "Bars are those that had a forecast, and expected is for each side. A sound model's ratio ",
      "tends to 1, but only over many hits.",
    ),
  );
}

function tally(periods, model) {
  const judged = periods.filter((period) => outcome(period, model, "long").risk);
  const hits = (side) => judged.filter((period) => outcome(period, model, side).hit).length;
  return { model, bars: judged.length, long: hits("long"), short: hits("short") };
}

function scores(name, period, rows) {
  const expected = (row) => row.bars * (1 - state.level);
  const columns = [
    { title: "Model", text: true, cell: (row) => row.model },
    { title: "Bars", cell: (row) => format.count(row.bars) },
    { title: "Long", cell: (row) => format.count(row.long) },
    { title: "Short", cell: (row) => format.count(row.short) },
    { title: "Expected", cell: (row) => format.tenths(expected(row)) },
    { title: "Ratio", cell: (row) => format.times((row.long + row.short) / (2 * expected(row))) },
  ];
  return h("div", null, h("h3", null, period), table(name, columns, rows, { key: (r) => r.model }));
}
