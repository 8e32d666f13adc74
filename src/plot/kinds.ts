export const PLOT_KINDS = ["overview", "profiles", "map", "boundary", "outputs", "spectrum", "nodes"] as const;
