// The chosen book's positions, with the part of its risk that each one brings.

import { chooseInstrument } from "../data/series.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { riskOf, state } from "../state.js";
import { chosenBook } from "./books.js";
import { button, empty, note, panel, profit, small } from "./parts.js";
import { showStress } from "./stress.js";
import { table } from "./table.js";
import { askWhatIf } from "./what_if.js";

export function positionsPanel() {
  const book = chosenBook();
  const parts = new Map(Object.entries(riskOf(book)?.contributions ?? {}));
  const rows = book.positions.map((held) => ({ ...held, ...parts.get(held.symbol) }));
  const figure = (title, field, draw, minor) => {
    const sort = (row) => row[field];
    return { title, minor, sort, cell: (row) => draw(row[field]) };
  };
  const name = ({ symbol, quantity, price }) => [
    state.listing?.bySymbol.has(symbol)
      ? button(symbol, () => chooseInstrument(symbol), { class: "name block" })
      : h("div", null, symbol),
    small(`${format.quantity(quantity)} at ${price === null ? "no price" : format.price(price)}`),
  ];
  const columns = [
    { title: "Position", text: true, cell: name, sort: (row) => row.symbol },
    figure("Value", "value", format.money, true),
    figure("P&L", "pnl", profit),
    figure("VaR part", "var", format.money),
    figure("ES part", "es", format.money),
  ];
  const tools = [
    button("Stress", () => showStress(book.book)),
    button("What if", () => askWhatIf(book.book)),
  ];
  const since = book.pnl_since ? ` P&L since ${format.when(book.pnl_since, book.time)} UTC.` : "";
  return panel(
    "positions",
    { title: `Positions of ${book.book}`, about: book.currency, tools },
    rows.length
      ? [
          table("Positions", columns, rows, { key: (row) => row.symbol }),
          note(`The parts add up to the book's VaR and ES.${since}`),
        ]
      : empty("This book holds nothing."),
    book.notes.map((text) => note(`Note: ${text}.`)),
  );
}
