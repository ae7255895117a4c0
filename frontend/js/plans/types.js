/**
 * The REST documents of the whole-plan models; /docs has them in full.
 *
 * @typedef {import("../api/types.js").Interval} Interval
 * @typedef {import("../api/types.js").Effect} Effect
 * @typedef {"functional" | "lkb" | "mean_dose"} Method
 * @typedef {Record<Method, Interval>} ByMethod
 *
 * @typedef {object} WholePlanSummary
 * @property {{dose_gy: number[], alpha: Interval[]}} functional
 * @property {{identifiable: boolean, td50_gy: Interval, m: Interval, n: Interval, message: string}} lkb
 * @property {{identifiable: boolean, odds_ratio_per_gy: Interval, d50_gy: Interval, message: string}} mean_dose
 * @property {string[]} warnings
 *
 * @typedef {{name: string, value: number | null, unit: "Gy" | "fraction" | "cc"}} Metric
 *
 * @typedef {object} PlanRisk
 * @property {string} label
 * @property {string} plan
 * @property {string} structure
 * @property {ByMethod} ntcp
 * @property {string | null} refusal
 * @property {string[]} flags
 * @property {boolean | null} in_range
 * @property {Metric[]} metrics
 * @property {number[]} dose_gy
 * @property {number[]} volume
 * @property {string[]} warnings
 *
 * @typedef {object} PlanDifference
 * @property {string} plan
 * @property {string} reference
 * @property {ByMethod} difference
 * @property {"lower" | "higher" | "inconclusive" | "extrapolated"} verdict
 * @property {string} reason
 *
 * @typedef {object} PlanComparison
 * @property {string} dose_label
 * @property {"fraction" | "cc"} volume_unit
 * @property {PlanRisk[]} plans
 * @property {PlanDifference[]} differences
 * @property {string[]} warnings
 *
 * @typedef {{files: File[], structure?: string, fractions?: number}} PlanExport
 * @typedef {{structures: string[], plans: number[], warnings: string[]}} ReadExport
 * @typedef {{exports: ReadExport[], comparison: PlanComparison | null}} ComparedPlans
 *
 * @typedef {{constraint: string, alone: Effect, added: Effect | null}} Contribution
 * @typedef {{effect: Effect, constraints: Contribution[]}} ProtocolEffect
 *
 * @typedef {object} Performance
 * @property {Method | "no_dose"} method
 * @property {Interval} auc
 * @property {Interval} brier
 * @property {Interval} calibration_slope
 * @property {Interval} observed_to_expected
 * @property {{patients: number, predicted: number, observed: Interval}[]} calibration
 *
 * @typedef {{patients: number, events: number, methods: Performance[], warnings: string[]}} Scored
 * @typedef {Scored & {folds: number, repeats: number}} Validation
 * @typedef {{family: string, deviance: number | null, less_no_dose: Interval, message: string}} FamilyDeviance
 * @typedef {{folds: number, no_dose_deviance: number, families: FamilyDeviance[]}} FamilyValidation
 *
 * @typedef {{cohort_id: string, organ?: string, outcome?: string}} OtherCohort
 * @typedef {object} Applied
 * @property {string} cohort_name
 * @property {string} organ
 * @property {string} outcome
 * @property {boolean} synthetic
 * @property {number} outside_range
 * @property {number} no_dose_deviance
 * @property {FamilyDeviance} surface
 * @typedef {Scored & Applied} ExternalValidation
 *
 * @typedef {object} ModelCard
 * @property {string} model_id
 * @property {string} version
 * @property {boolean} synthetic
 * @property {string} cohort_name
 * @property {import("../api/types.js").FitSpec} spec
 * @property {import("../api/types.js").ModelSummary} summary
 * @property {import("../api/types.js").Approval} approval
 * @property {string} data_hash
 * @property {string} fitted_at
 * @property {string} issued_at
 * @property {import("../api/types.js").Positivity[]} constraints
 * @property {ProtocolEffect | null} protocol
 * @property {import("../api/types.js").Ordering} ordering
 * @property {WholePlanSummary} whole_plan
 * @property {Validation} validation
 * @property {FamilyValidation} families
 * @property {ExternalValidation | null} external
 * @property {string[]} assumptions
 */

export {};
