// A table that sorts by any column with a `sort`, and shows a page of rows at a time.

import { h } from "../dom.js";
import * as format from "../format.js";
import { state, update } from "../state.js";
import { button } from "./parts.js";

const ROWS_A_PAGE = 50;
const collator = new Intl.Collator("en", { numeric: true });

// A column has a `title` and a `cell`, and may be `text`, or `minor`: left out on a phone.
export function table(name, columns, rows, { key, rowClass = () => null, order = null }) {
  const view = (state.tables[name] ??= { order, isDescending: false, page: 0 });
  const sort = columns.find((column) => column.title === view.order)?.sort;
  const lastPage = Math.max(0, Math.ceil(rows.length / ROWS_A_PAGE) - 1);
  view.page = Math.min(view.page, lastPage);
  const first = view.page * ROWS_A_PAGE;
  const shown = (sort ? sorted(rows, sort, view) : rows).slice(first, first + ROWS_A_PAGE);
  const line = (row) =>
    h(
      "tr",
      { key: key(row), class: rowClass(row) },
      columns.map((column, n) =>
        h(n ? "td" : "th", { class: classOf(column), scope: !n && "row" }, column.cell(row)),
      ),
    );
  const head = h("thead", null, h("tr", null, columns.map((column) => heading(column, view))));
  return [
    h(
      "div",
      { key: name, class: "scroll" },
      h("table", { "aria-label": name }, head, h("tbody", null, shown.map(line))),
    ),
    lastPage > 0 && pager(view, `${first + 1}–${first + shown.length}`, rows.length, lastPage),
  ];
}

const classOf = ({ text, minor }) => `${text ? "text" : "figure"}${minor ? " minor" : ""}`;

// What is unknown comes last, whichever way the rest runs.
function sorted(rows, sort, { isDescending }) {
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  const isKnown = (row) => sort(row) != null && !Number.isNaN(sort(row));
  const known = rows.filter(isKnown);
  known.sort((a, b) => (isDescending ? -1 : 1) * compare(sort(a), sort(b)));
  return [...known, ...rows.filter((row) => !isKnown(row))];
}

function heading(column, view) {
  const isOrder = view.order === column.title;
  const direction = isOrder && (view.isDescending ? "descending" : "ascending");
  const reorder = () => {
    view.isDescending = isOrder ? !view.isDescending : !column.text;
    Object.assign(view, { order: column.title, page: 0 });
    update();
  };
  return h(
    "th",
    { scope: "col", class: classOf(column), "aria-sort": direction },
    column.sort ? button(column.title, reorder, { class: "sort" }) : column.title,
  );
}

function pager(view, range, total, lastPage) {
  const turner = (text, page) => {
    const isPossible = page >= 0 && page <= lastPage;
    const turn = () => {
      if (isPossible) view.page = page;
      update();
    };
    return button(text, turn, { "aria-disabled": String(!isPossible) });
  };
  return h(
    "div",
    { key: "pager", class: "pager" },
    `${range} of ${format.count(total)}`,
    turner("Previous", view.page - 1),
    turner("Next", view.page + 1),
  );
}
