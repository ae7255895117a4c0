/** The REST documents, which `make types` generates, and the page's names for some of them. */
import type * as Rest from "../../../build/openapi.js";

export type * from "../../../build/openapi.js";
export type Cohort = Rest.CohortInfo;
export type Model = Rest.ModelInfo;
export type ReadyModel = Model & { summary: Rest.ModelSummary };
export type Surface = Rest.SurfaceGrid;
export type Grid = Surface["ntcp"];
export type EffectQuestion = Rest.BenefitMap["by"];
export type Pin = Rest.PinnedConstraint & Population;
export type Population = {
  subgroup?: string[];
  patient?: NonNullable<Rest.EffectRequest["patient"]>;
  horizon?: number;
};
