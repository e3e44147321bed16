"use strict";
/* exported byId, formatCount, formatBytes, formatPercent, element, hint, table */

// Helpers that format numbers and build DOM elements.
//
// The report's scripts are concatenated into one, and share their globals. Their order is:
// elements.js, data.js, map.js, diagram.js, violations.js, detail.js and report.js.

/** @param {string} id */
const byId = (id) => document.getElementById(id);

/** @param {number} number */
const formatCount = (number) => number.toLocaleString("en");

/**
 * A share as a whole percentage. It is never rounded down to 0% or up to 100%.
 * @param {number} part @param {number} whole
 */
function formatPercent(part, whole) {
  if (part === whole) return "100%";
  if (part < whole / 100) return "<1%";
  return `${Math.min(99, Math.round((100 * part) / whole))}%`;
}

/** @param {number} bytes */
function formatBytes(bytes) {
  const power = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
  const unit = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power];
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${unit}`;
}

/**
 * Creates an element. Strings among the children become text nodes, so text from the data is never
 * parsed as markup. An empty string stands for no child.
 * @param {string} tag @param {object} properties @param {(Node | string)[]} children
 */
function element(tag, properties, ...children) {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
}

/** A paragraph in small, grey print. @param {string} text */
const hint = (text) => element("p", { className: "hint" }, text);

/**
 * A table of text. The columns from `firstNumberColumn` on are aligned as numbers.
 * @param {string[]} titles @param {string[][]} rows
 */
function table(titles, rows, firstNumberColumn = Infinity) {
  /** @param {string} cellTag @param {string[]} texts */
  const tableRow = (cellTag, texts) => element("tr", {}, ...texts.map((text, column) =>
    element(cellTag, { className: column >= firstNumberColumn ? "number" : "" }, text)));
  return element("table", {}, tableRow("th", titles), ...rows.map((row) => tableRow("td", row)));
}
