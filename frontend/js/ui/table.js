import { el } from "./dom.js";
import { DASH, limits } from "./format.js";

/** @import { Interval } from "../api/types.js" */
/** @import { Child } from "./dom.js" */
/** @import { Format } from "./format.js" */

/**
 * @template Row
 * @typedef {{heading: string, cell: (row: Row) => Child, numeric?: boolean}} Column
 */

/**
 * @template Row
 * @param {string} label What a screen reader calls the table.
 * @param {(Column<Row> | false)[]} columns
 * @param {Row[]} rows
 */
export function table(label, columns, rows) {
  const shown = columns.filter((column) => column !== false);
  /** @param {Column<Row>} column */
  const align = (column) => (column.numeric ? "numeric" : null);
  const headings = shown.map((column) => el("th", { scope: "col", class: align(column) }, column.heading));
  /** @param {Row} row */
  const cells = (row) => shown.map((column) => el("td", { class: align(column) }, column.cell(row)));
  const body = rows.map((row) => el("tr", {}, cells(row)));
  return el(
    "div",
    { class: "table", role: "group", "aria-label": label, tabindex: 0 },
    el("table", {}, el("thead", {}, el("tr", {}, headings)), el("tbody", {}, body)),
  );
}

/**
 * A cell's main line over a quieter one.
 *
 * @param {Child} main
 * @param {Child} detail
 */
export function stacked(main, detail) {
  return [el("div", {}, main), el("div", { class: "detail" }, detail)];
}

/**
 * @param {Interval} interval
 * @param {Format} format
 */
export function intervalCell(interval, format) {
  return interval.estimate == null ? DASH : stacked(format(interval.estimate), limits(interval, format));
}

/** @param {import("../api/types.js").Shown} figure As the server rounded it. */
export const shownCell = ({ estimate, range }) => stacked(estimate, range);

/**
 * Names beside their values.
 *
 * @param {[string, Child][]} entries
 */
export function factList(entries) {
  const pairs = entries.flatMap(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]);
  return el("dl", { class: "facts" }, pairs);
}
