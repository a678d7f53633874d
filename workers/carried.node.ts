/** The worker's chunks, by name. scripts/build-node.mjs writes them into the built form of this file. */
export const sources: Readonly<Record<string, string>> = {};
