#!/usr/bin/env node
// An entry has no code cache, so the command itself is apart from it.
const { runCommand } = await import('./program.js');
await runCommand(process.argv.slice(2));
