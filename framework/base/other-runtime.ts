/** The runtime that imitates Node here, if one does. Both run TypeScript by themselves. */
export const otherRuntime = ['Bun', 'Deno'].find((name) => name.toLowerCase() in process.versions);
