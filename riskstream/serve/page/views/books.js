// Every book, under the one that holds it.

import { h } from "../dom.js";
import * as format from "../format.js";
import { riskOf, state, update } from "../state.js";
import { isPassed, limitBadge, meter, mostPressing } from "./limit_use.js";
import { badge, chooser, chosenRisk, panel, profit, small, whyIncomplete } from "./parts.js";
import { table } from "./table.js";

export function booksWithin(parent = null, depth = 0) {
  const parentOf = (book) => (state.books.has(book.parent) ? book.parent : null);
  return [...state.books.values()]
    .filter((book) => parentOf(book) === parent)
    .flatMap((book) => [{ ...book, depth }, ...booksWithin(book.book, depth + 1)]);
}

export const chosenBook = () => state.books.get(state.book) ?? booksWithin()[0];

export function booksPanel() {
  const books = booksWithin();
  const chosen = chosenBook().book;
  const name = ({ book, depth, currency, complete, limits }) =>
    h(
      "span",
      { class: depth ? "nested" : null, style: `--depth: ${depth}` },
      chooser(book, book === chosen, () => update({ book })),
      small(currency),
      !complete && badge("warn", "incomplete"),
      limits.some(isPassed) && h("span", { class: "phone" }, limitBadge(mostPressing(limits))),
    );
  const use = (draw) => (book) => book.limits.length > 0 && draw(mostPressing(book.limits));
  const columns = [
    { title: "Book", text: true, cell: name },
    { title: "P&L today", cell: (book) => profit(book.pnl) },
    { title: "Gross", minor: true, cell: (book) => format.money(book.exposure) },
    { title: "Net", minor: true, cell: (book) => format.money(book.net_exposure) },
    { title: "VaR", cell: (book) => h("b", null, format.money(riskOf(book)?.var)) },
    { title: "ES", cell: (book) => format.money(riskOf(book)?.es) },
    { title: "Nearest limit", minor: true, cell: use(meter) },
    { title: "State", text: true, minor: true, cell: use(limitBadge) },
  ];
  const rowClass = ({ book, complete }) =>
    `${book === chosen ? "chosen" : ""} ${complete ? "" : "doubtful"}`;
  return panel(
    "books",
    { title: "Books", about: `VaR and ES at ${chosenRisk()}` },
    table("Books", columns, books, { key: (book) => book.book, rowClass }),
    books.map((book) => whyIncomplete(book.book, book.problems)),
  );
}
