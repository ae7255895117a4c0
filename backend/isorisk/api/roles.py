"""The routes that a planner may call, by name. Every other is a physicist's, so a new route starts closed."""

PLANNER_ROUTES = frozenset(
    {
        *("list_models", "get_model", "get_approved_model", "get_metrics"),
        *("get_effect", "get_effects", "get_tilt", "get_profile", "find_constraints", "get_population"),
        *(
            "get_surface",
            "get_contours",
            "get_benefit_map",
            "get_curves",
            "get_drivers",
            "get_over_time",
            "get_by_grade",
            "get_replanned_curves",
        ),
        *("get_atlas", "get_ordering", "get_slices", "get_positivity", "get_trust"),
        *("compare_constraints", "export_comparison", "check_plan"),
        *("get_whole_plan_models", "get_lkb", "get_plan_ntcp", "get_protocol_effect"),
        *("get_validation", "get_family_validation", "get_model_card", "export_surface", "export_protocol"),
        *(
            "list_published_models",
            "get_published_model",
            "list_quantec",
            "list_starting_protocols",
            "get_quantec",
            "get_patients_needed",
        ),
        *("list_protocols", "get_protocol", "preview_protocol", "write_protocol", "get_protocol_constraints"),
        *("make_scorecard", "get_demo_plans", "get_demo_patient", "get_structure_names"),
        *("list_dvh_models", "get_dvh_model", "predict_dvh"),
        *("list_inbox", "get_receiver", "open_inbox_entry", "remove_inbox_entry"),
    }
)

MONITOR_ROUTES = frozenset({"get_metrics"})
"""The planner's routes that a token for monitoring may call too."""
