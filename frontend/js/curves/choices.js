/** The readings of curves that were chosen, as the page edits them: one for each file, part and option. */

/** @import { Choices, FileReport } from "../api/types.js" */
/** @typedef {Map<string, string | number>} CurveDraft By `readingKey`. */

const UNCHANGED = { histogram: null, dose_unit: null, reference_dose_gy: null, volume_unit: null };
/** The reading options that a choice can change without the files. */
export const REVISABLE = Object.keys(UNCHANGED);

/** @type {(file: number, part: string | null, option: string) => string} */
export const readingKey = (file, part, option) => JSON.stringify([file, part, option]);

/**
 * @param {Choices["curves"]} choices
 * @param {FileReport[]} reports
 * @returns {CurveDraft}
 */
export function curveDraft(choices, reports) {
  const draft = new Map();
  for (const { files, part, ...made } of choices)
    for (const [option, value] of Object.entries(made).filter(([, value]) => value !== null))
      for (const file of files) {
        draft.set(readingKey(file, part, option), value);
        // A choice for a whole file is shown beside each of its parts.
        for (const reading of part === null ? reports[file - 1].readings : [])
          if (reading.option === option) draft.set(readingKey(file, reading.part, option), value);
      }
  return draft;
}

/**
 * @param {CurveDraft} draft
 * @returns {Choices["curves"]} Those for whole files come first, so that a part's own overrules them.
 */
export function curveChoices(draft) {
  /** @type {Map<string, Choices["curves"][number]>} */
  const alike = new Map();
  const entries = [...draft].map(([key, value]) => [...JSON.parse(key), value]).sort((a, b) => a[0] - b[0]);
  for (const [file, part, option, value] of entries) {
    const key = JSON.stringify([part !== null, part, option, value]);
    const choice = alike.get(key) ?? {
      files: /** @type {number[]} */ ([]),
      part,
      ...UNCHANGED,
      [option]: value,
    };
    choice.files.push(file);
    alike.set(key, choice);
  }
  return [...alike].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, choice]) => choice);
}
