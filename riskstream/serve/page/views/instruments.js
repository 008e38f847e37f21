// The sortable table of instruments.

import { chooseInstrument } from "../data/series.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { state, update } from "../state.js";
import { badge, chooser, empty, note, panel, small } from "./parts.js";
import { table } from "./table.js";

const TONES = { ready: "good", stale: "warn", unsupported: "bad" };

const stateBadge = (row) => badge(TONES[row.state] ?? "idle", row.state);

export function instrumentsPanel() {
  const { listing, filter } = state;
  if (!listing?.instruments.length) {
    const text = listing ? "No instruments yet. Each appears with its first tick." : "Loading…";
    return panel("instruments", { title: "Instruments" }, empty(text));
  }
  const wanted = filter.trim().toLowerCase();
  const rows = listing.instruments.filter(
    (row) => row.symbol.toLowerCase().includes(wanted) || row.state === wanted,
  );
  const tools = h("input", {
    type: "search",
    placeholder: "Symbol or state",
    "aria-label": "Filter instruments",
    value: filter,
    oninput: ({ target }) => update({ filter: target.value }),
  });
  const rowClass = ({ symbol, state: status }) =>
    `${symbol === state.series?.symbol ? "chosen" : ""} ${status === "stale" ? "doubtful" : ""}`;
  const risk = `${format.level(listing.level)}, ${format.horizon(listing.horizon)}`;
  return panel(
    "instruments",
    { title: "Instruments", about: format.count(listing.instruments.length), tools },
    rows.length
      ? table("Instruments", columns(listing), rows, {
          key: (row) => row.symbol,
          rowClass,
          order: "Symbol",
        })
      : empty("No instrument matches."),
    note(
      `VaR at ${risk}, by ${state.plan.models[0]}, as a log return. Hits are one-bar closes past `,
      "it on either side, against those expected, since the monitor started.",
    ),
  );
}

function columns({ level, lastTick }) {
  const name = ({ symbol }) =>
    chooser(symbol, symbol === state.series?.symbol, () => chooseInstrument(symbol));
  const price = (row) => [
    h("div", null, format.price(row.price)),
    row.time && small(format.when(row.time, lastTick)),
  ];
  const side = (title, side) => {
    const sort = (row) => row.var?.[side];
    return { title, sort, cell: (row) => format.percent(sort(row)) };
  };
  const expected = (row) => 2 * row.bars * (1 - level);
  const hits = (row) => [
    h("div", null, format.count(row.exceedances)),
    small(`of ${format.tenths(expected(row))}`),
  ];
  return [
    { title: "Symbol", text: true, cell: name, sort: (row) => row.symbol },
    { title: "State", text: true, cell: stateBadge, sort: (row) => row.state },
    { title: "Price", cell: price, sort: (row) => row.price },
    side("VaR long", "long"),
    { ...side("VaR short", "short"), minor: true },
    { title: "Hits", minor: true, cell: hits, sort: (row) => row.exceedances / expected(row) },
  ];
}
