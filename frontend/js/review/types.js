/**
 * The review's REST documents; /docs has them in full.
 *
 * @typedef {import("../api/types.js").Cohort} Cohort
 * @typedef {Cohort & {file_names: Record<string, string>}} UploadedCohort
 *
 * @typedef {{alpha_beta_gy: Record<string, number>, fractions_column: string | null, fractions: number | null}} Eqd2
 *
 * @typedef {object} Choices
 * @property {Record<string, string | null>} organs
 * @property {string[] | null} only_organs
 * @property {Record<string, string>} answers
 * @property {string | null} prefer_plan
 * @property {Record<string, string>} patient_ids
 * @property {string[]} leave_out
 * @property {Record<string, number>} dose_scale
 * @property {Eqd2 | null} eqd2
 *
 * @typedef {object} FileReport
 * @property {number} number
 * @property {number} batch
 * @property {string} name
 * @property {string} format
 * @property {string[]} units
 * @property {string[]} columns
 * @property {number} curves
 * @property {number} patients
 * @property {number} clinical_rows
 * @property {{patient: string, structure: string, message: string}[]} skipped
 * @property {string[]} warnings
 * @property {string | null} error
 *
 * @typedef {{kind: string, message: string, organ: string | null, patients: string[], files: number[]}} Finding
 *
 * @typedef {object} Question
 * @property {string} key
 * @property {"plan" | "structure" | "row"} kind
 * @property {string} patient
 * @property {string | null} organ
 * @property {string} text
 * @property {{key: string, label: string}[]} options
 * @property {string | null} answer
 *
 * @typedef {{name: string, suggested_name: string | null, structures: Record<string, number>, patients: number}} OrganGroup
 *
 * @typedef {object} Review
 * @property {number} revision
 * @property {boolean} ready
 * @property {string | null} error
 * @property {number} patients
 * @property {FileReport[]} files
 * @property {OrganGroup[]} organs
 * @property {string[]} unused_structures
 * @property {string[]} patients_without_outcome
 * @property {string[]} outcomes_without_patient
 * @property {Question[]} questions
 * @property {Finding[]} findings
 * @property {Choices} choices
 *
 * @typedef {Record<string, string | number | string[]>} FileOptions
 * @typedef {{shared: FileOptions, files: [string, FileOptions][]}} ReadOptions
 *
 * @typedef {object} Sent An upload as this page remembers it.
 * @property {number} revision
 * @property {File[]} files
 * @property {ReadOptions} options
 * @property {Record<string, string>} names The files' real names, by number.
 *
 * @typedef {object} Reviewed What the cohort's tabs work from.
 * @property {Cohort} cohort
 * @property {Cohort[]} revisions
 * @property {Review} review
 * @property {Sent | undefined} sent
 * @property {(message: string) => string} say Puts a server's message in the page's words.
 */

export {};
