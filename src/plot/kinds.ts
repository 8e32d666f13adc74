export const PLOT_KINDS = ["overview", "profiles", "map", "boundary", "nodes"] as const;
