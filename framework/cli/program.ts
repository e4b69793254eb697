import { Command, CommanderError } from 'commander';
import { versionAt } from '../base/copies.js';
import { MpiError } from '../base/errors.js';
import { packagePath } from '../base/package-root.js';
import { USAGE_STATUS } from '../boot/exit-status.js';
import { addBenchCommand } from './bench.js';
import { addInfoCommand } from './info.js';
import { addModelCommand } from './model.js';
import { joinPairs } from './mpirun-syntax.js';
import { addNewCommand } from './new.js';
import { handToOwnCopy } from './own-copy.js';
import { addRunCommand } from './run.js';
import { addTuneCommand } from './tune.js';
import { addVerifyCommand } from './verify.js';

const program = new Command('tsmpi')
  .description('MPI for TypeScript')
  .version(versionAt(packagePath()))
  .enablePositionalOptions()
  .exitOverride();
addRunCommand(program);
addInfoCommand(program);
addBenchCommand(program);
addTuneCommand(program);
addNewCommand(program);
addVerifyCommand(program);
addModelCommand(program);

// A reader that has gone, as after `| head`, is no reason for a stack trace.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

/** Sets the exit status. */
export async function runCommand(args: string[]): Promise<void> {
  if (await handToOwnCopy('.', 'folder')) return;
  try {
    await program.parseAsync(joinPairs(program, args), { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : USAGE_STATUS;
    } else if (error instanceof MpiError) {
      console.error(`tsmpi: ${error.message}`);
      process.exitCode = USAGE_STATUS;
    } else {
      throw error;
    }
  }
}
