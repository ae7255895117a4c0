/** The server's messages name options as REST and Python do. Here they get the names of the page's controls. */

import { ApiError } from "../api/client.js";
import { REVISABLE } from "../curves/choices.js";
import { messageOf } from "../ui/states.js";
import { OPTION_FIELDS } from "./reading-options.js";

/** @import { FileReport, NoticeInfo } from "../api/types.js" */
/** @typedef {{code?: NoticeInfo["code"] | null, fields?: NoticeInfo["fields"]}} Coded What comes with a message. */

export const DOSE_CORRECTION = "Dose correction";

/** @type {Map<string, string>} */
const LABELS = new Map(OPTION_FIELDS.map(({ name, label }) => [name, label]));
/** Unlike `sheet` or `organ`, these cannot be a word of the message. */
const IDENTIFIERS = [...LABELS.keys(), "dose_scale"].filter((name) => name.includes("_"));

/**
 * @param {string} message
 * @param {Coded} about Its field `options` lists those that the message advises. Release 0.1.0 stored none.
 * @param {string} [place] Where the page has those options.
 */
export function inPageWords(message, { code, fields }, place = "Reading options") {
  const advised = code === "uncoded" ? IDENTIFIERS : /** @type {string[]} */ (fields?.options ?? []);
  // An option that is also a word is meant where it stands last, in the remedy.
  const patterns = advised
    .filter((name) => LABELS.has(name))
    .map((name) => (IDENTIFIERS.includes(name) ? name : `${name}(?!.*\\b${name}\\b)`));
  const text = advised.includes("dose_scale")
    ? message.replaceAll("dose_scale", `“${DOSE_CORRECTION}”`)
    : message;
  if (patterns.length === 0) return text;
  const one = `\\b(?:${patterns.join("|")})\\b`;
  /** @param {string} names */
  const labelled = (names) =>
    names.replace(/\w+/g, (word) => (LABELS.has(word) ? `“${LABELS.get(word)}”` : word));
  return text.replace(
    new RegExp(`${one}(?: \\w+ ${one})?`, "g"),
    (names) => `${labelled(names)} under ${place}`,
  );
}

/**
 * A refusal for a page that has no reading options. Its advice to set one gives way to what can be done there.
 *
 * @param {unknown} error
 */
export function withoutReadingOptions(error) {
  const advised = /** @type {string[]} */ (error instanceof ApiError ? (error.fields.options ?? []) : []);
  const known = advised.filter((name) => LABELS.has(name));
  if (known.length === 0) return error;
  const clause = new RegExp(`(?:[,;] or|If not,)?[^.,;:]*\\b(?:${known.join("|")})\\b[^.]*`, "g");
  const cause = messageOf(error)
    .replace(clause, "")
    .replace(/\.\s*\./g, ".");
  return new Error(`${cause} Export the plan again, with absolute doses and its units stated.`);
}

/**
 * Also gives the `files` that a message mentions their real names, where the page still knows them.
 *
 * @param {FileReport[]} files
 * @param {Record<string, string>} names
 * @returns {(message: string, about: Coded) => string}
 */
export function wording(files, names) {
  /** @param {Coded & {number?: number}} about */
  function place({ code, fields, number }) {
    const advised = /** @type {string[]} */ (fields?.options ?? []);
    const named = /** @type {number[]} */ (fields?.files ?? (number ? [number] : []));
    const kept = named.length ? named.every((n) => files[n - 1]?.revisable) : files.some((f) => f.revisable);
    if (!kept || code === "not_dvh_points" || !advised.every((name) => REVISABLE.includes(name)))
      return undefined;
    return `“${code === "unit_unknown" ? "To choose from" : "Curves as understood"}” in the review`;
  }
  return (message, about) =>
    /** @type {number[]} */ (about.fields?.files ?? [])
      .filter((number) => names[number])
      .reduce(
        (text, number) => text.replaceAll(`${files[number - 1]?.name} (file ${number})`, () => names[number]),
        inPageWords(message, about, place(about)),
      );
}
