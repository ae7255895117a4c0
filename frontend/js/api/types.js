/**
 * The REST documents that the page reads; /docs has them in full. Doses are Gy, and volumes are fractions
 * unless `volume_unit` says cc.
 *
 * @typedef {(number | null)[][]} Grid
 * @typedef {{estimate: number | null, lower: number | null, upper: number | null}} Interval
 * @typedef {"benefit" | "inconclusive" | "unsupported"} Verdict
 * @typedef {"fraction" | "cc"} VolumeUnit
 * @typedef {{subgroup?: string[], patient?: Record<string, string | number | boolean>}} Population
 *
 * @typedef {{name: string, role: "planner" | "physicist", via: "local" | "token" | "session" | "proxy"}} Caller
 * @typedef {{state: "draft" | "approved" | "retired", by: string | null, at: string | null}} Approval
 * @typedef {{number: number, at: string, actor: string, action: string, subject: string, details: object}} AuditEntry
 *
 * @typedef {object} Variable
 * @property {string} name
 * @property {"yes/no" | "number" | "category" | "text"} kind
 * @property {number} missing
 * @property {string[]} levels
 * @property {number | null} minimum
 * @property {number | null} maximum
 * @property {number | null} yes
 *
 * @typedef {object} Cohort
 * @property {string} id
 * @property {string} name
 * @property {boolean} synthetic
 * @property {string} created_at
 * @property {number} patients
 * @property {{name: string, patients: number}[]} organs
 * @property {Variable[]} variables
 * @property {number} revision
 * @property {string} revised_at
 * @property {"created" | "files_added" | "tables_replaced" | "files_replaced" | "choices"} change
 * @property {boolean} ready
 * @property {boolean} has_review
 * @property {number} open_questions
 * @property {Record<string, number>} eqd2_alpha_beta_gy
 * @property {string[]} warnings
 *
 * @typedef {object} FitSpec
 * @property {string} organ
 * @property {string} outcome
 * @property {string[]} covariates
 * @property {string} family
 * @property {number} bootstrap
 * @property {number} seed
 * @property {string | null} time
 * @property {number | null} horizon
 * @property {string} volume_axis
 * @property {string[]} splines
 * @property {string | null} modifier
 * @property {string} modifier_direction
 * @property {boolean} marginal
 * @property {number | null} truncate
 *
 * @typedef {{r_hat: number, effective_sample_size: number}} Mixing
 *
 * @typedef {object} Convergence
 * @property {number} chains
 * @property {number} draws_per_chain
 * @property {Mixing} deviance
 * @property {Mixing} surface
 * @property {Mixing} surface_median
 * @property {number} median_ntcp_gap
 * @property {number} largest_ntcp_gap
 *
 * @typedef {object} FamilyDetails
 * @property {{term: string, estimate: number, clustered_error: number}[]} [coefficients]
 * @property {Convergence} [convergence]
 * @property {Record<string, FamilyDetails>} [levels] One fit per level of a modifier.
 *
 * @typedef {object} ModelSummary
 * @property {number} patients
 * @property {number} events
 * @property {number} censored
 * @property {number} observed_risk
 * @property {string} endpoint
 * @property {{p_value: number, permutations: number, shown: boolean, message: string}} dose_response
 * @property {Variable[]} covariates
 * @property {VolumeUnit} volume_unit
 * @property {number} volume_axis_top
 * @property {string} dose_label
 * @property {[number, number]} dose_range_gy
 * @property {{reason: string, count: number, patients: string[]}[]} exclusions
 * @property {{brier: number, deviance: number, effective_parameters: number, dic: number}} statistics
 * @property {Record<string, Interval>} covariate_effects
 * @property {FamilyDetails} details
 * @property {string | null} starting_constraint
 * @property {string[]} warnings
 *
 * @typedef {object} ModelState
 * @property {string} id
 * @property {string} cohort_id
 * @property {string} cohort_name
 * @property {boolean} synthetic
 * @property {"queued" | "running" | "ready" | "failed"} status
 * @property {number} progress
 * @property {string | null} error
 * @property {boolean} cancelled
 * @property {boolean} out_of_date
 * @property {number} cohort_revision
 * @property {string} created_at
 * @property {Approval} approval
 * @property {ModelSummary | null} summary
 *
 * @typedef {FitSpec & ModelState} Model
 * @typedef {Model & {summary: ModelSummary}} ReadyModel
 *
 * @typedef {object} Support
 * @property {number | null} patients_meeting
 * @property {number | null} share_meeting
 * @property {number | null} effective_sample_size
 * @property {number | null} max_weight
 *
 * @typedef {object} Effect
 * @property {string | null} population
 * @property {{estimate: number | null, limit: number | null}} e_value
 * @property {string} constraint
 * @property {number | null} dose_gy
 * @property {number | null} volume
 * @property {Interval} ntcp_observed
 * @property {Interval} ntcp_constrained
 * @property {Interval} risk_ratio
 * @property {Interval} risk_difference
 * @property {Interval} model_based
 * @property {Interval} doubly_robust
 * @property {Verdict} verdict
 * @property {string} reason
 * @property {Support} support
 * @property {string[]} warnings
 *
 * @typedef {object} Surface
 * @property {VolumeUnit} volume_unit
 * @property {number[]} dose_gy
 * @property {number[]} volume
 * @property {Grid} ntcp
 * @property {Grid} lower
 * @property {Grid} upper
 * @property {boolean[][]} supported
 * @property {(number | null)[]} lowest_volume
 * @property {(number | null)[]} highest_volume
 *
 * @typedef {{dose_gy: number, effects: Effect[]}} Profile
 *
 * @typedef {object} BenefitMap
 * @property {VolumeUnit} volume_unit
 * @property {number[]} dose_gy
 * @property {number[]} volume
 * @property {Grid} risk_ratio
 * @property {Grid} ntcp_constrained
 * @property {Grid} share_meeting
 * @property {boolean[][]} supported
 *
 * @typedef {{effect: Effect, simultaneous_risk_ratio: Interval, simultaneous_ntcp: Interval}} Suggestion
 * @typedef {{suggestions: Suggestion[], constraints_searched: number, message: string, population: string | null}} Suggestions
 *
 * @typedef {object} CohortCurves
 * @property {number[]} dose_gy
 * @property {Grid} volume
 * @property {(boolean | null)[]} event
 * @property {(number | null)[]} mean_with_event
 * @property {(number | null)[]} mean_without_event
 *
 * @typedef {object} Atlas
 * @property {VolumeUnit} volume_unit
 * @property {number[]} dose_gy
 * @property {number[]} volume
 * @property {number[][]} patients
 * @property {number[][]} events
 * @property {Grid} incidence
 * @property {Grid} lower
 * @property {Grid} upper
 *
 * @typedef {{level: number, dose_gy: number[], volume: number[]}} SlicePoints
 * @typedef {{dose_gy: number[], volume: number[], ntcp: Grid, levels: SlicePoints[]}} Slices
 *
 * @typedef {{dose_gy: number, volume_range: [number, number], patients: number, volume: (number | null)[]}} MeanCurve
 * @typedef {{through_lower: MeanCurve, through_higher: MeanCurve, dose_gy: number, depth: number}} Crossing
 * @typedef {{dose_gy: number[], holds: boolean | null, deepest: Crossing | null, message: string}} Ordering
 *
 * @typedef {{constraint: string, exposure?: string, truncate?: number} & Population} PositivityQuestion
 *
 * @typedef {object} Positivity
 * @property {Effect} effect
 * @property {string} exposure_model
 * @property {number[]} weights
 * @property {{covariate: string, before: number, after: number}[]} balance
 * @property {{name: string, patients: number, meeting: number, effective_sample_size: number, too_few: boolean}[]} kinds
 * @property {{quantile: number, weights_capped: number, without: Effect} | null} truncation
 *
 * @typedef {{model_id: string, constraint: string} & Population} Pin
 * @typedef {{rows: {effect: Effect}[]}} Comparison
 *
 * @typedef {object} PlanStructure
 * @property {string} structure
 * @property {string | null} plan
 * @property {number[]} dose_gy
 * @property {number[]} volume
 * @property {number | null} volume_cc
 * @property {number | null} mean_gy
 * @property {number | null} max_gy
 * @property {string[]} warnings
 *
 * @typedef {{model_id: string, constraint: string | null, structure?: number}} PlanQuestion
 *
 * @typedef {object} PlanRow
 * @property {string} model_id
 * @property {string} organ
 * @property {string | null} constraint
 * @property {number | null} curve
 * @property {boolean} comparable
 * @property {VolumeUnit} volume_unit
 * @property {number | null} volume
 * @property {number | null} margin
 * @property {number | null} dose_margin_gy
 * @property {boolean | null} meets
 * @property {string} message
 *
 * @typedef {{structures: PlanStructure[], rows: PlanRow[], warnings: string[]}} PlanCheck
 */

export {};
