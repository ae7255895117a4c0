/** The server's messages name options as REST and Python do. Here they get the names of the page's controls. */

import { OPTION_FIELDS } from "./reading-options.js";

export const DOSE_CORRECTION = "Dose correction";

const LABELS = new Map(OPTION_FIELDS.map(({ name, label }) => [name, label]));
const OPTION = `(?:${[...LABELS.keys()].join("|")})`;
const ADVICE = new RegExp(`\\b([Ss]et(?:ting)?) (${OPTION}(?: (?:and|or) ${OPTION})?)\\b`, "g");

/** @param {string} message */
export function inPageWords(message) {
  /** @param {string} names */
  const labelled = (names) =>
    names.replace(/\w+/g, (word) => (LABELS.has(word) ? `“${LABELS.get(word)}”` : word));
  return message
    .replace(ADVICE, (_, verb, names) => `${verb} ${labelled(names)} under Reading options`)
    .replace(/\breference_dose_gy\b/g, labelled)
    .replace(/\bdose_scale\b/g, `“${DOSE_CORRECTION}”`);
}

/**
 * Also gives files their real names, where the page still knows them.
 *
 * @param {import("../api/types.js").FileReport[]} files
 * @param {Record<string, string>} names
 * @returns {(message: string) => string}
 */
export function wording(files, names) {
  return (message) => {
    let text = inPageWords(message);
    for (const [mention, number] of message.matchAll(/ \(file (\d+)\)/g)) {
      const stored = files[Number(number) - 1]?.name;
      if (stored && names[number]) text = text.replace(stored + mention, () => names[number]);
    }
    return text;
  };
}
