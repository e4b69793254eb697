import { dirname } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { assignments, planJob } from '../launcher/plan.js';
import { Supervisor } from '../launcher/supervisor.js';
import {
  type ConfigurationFlags,
  settingsOfFlags,
  withConfigurationOptions,
} from './configuration-options.js';
import { collect } from './mpirun-syntax.js';
import { handToOwnCopy } from './own-copy.js';

interface RunFlags extends ConfigurationFlags {
  readonly np?: number;
  readonly x?: string[];
  readonly bindTo: 'core' | 'none';
  readonly reportBindings?: boolean;
  readonly tagOutput?: boolean;
  readonly threads?: boolean;
  readonly check?: boolean;
  readonly profile?: boolean;
  readonly timeout?: number;
  readonly grace?: number;
  readonly nodeArg?: string[];
  readonly inspect?: number;
  readonly inspectBrk?: number;
}

export function parseNumber(text: string): number {
  if (/^(\d+\.?\d*|\.\d+)$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It is not a positive number.');
}

function parsePort(text: string): number {
  const port = parseNumber(text);
  if (port === 0 || (Number.isInteger(port) && port >= 1024 && port < 2 ** 16)) return port;
  throw new InvalidArgumentError('It is not 0 or a port from 1024 to 65535.');
}

function debuggerOption(flag: string, help: string): Option {
  return new Option(`${flag} [PORT]`, `${help}; rank i listens on 9229 + i, or from ${flag}=PORT`)
    .preset('9229')
    .argParser(parsePort);
}

function collectVariable(text: string, earlier?: string[]): string[] {
  if (/^[^=]/.test(text)) return collect(text, earlier);
  throw new InvalidArgumentError('It must be VAR or VAR=VALUE.');
}

/** npm passes a Ctrl-C on, so that it comes twice. Only a later one means "at once". */
const ECHO_MILLISECONDS = 200;

/** The ranks are in process groups of their own, so the terminal's signals reach only us. */
function relaySignals(supervisor: Supervisor): void {
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const) {
    let first: number | undefined;
    process.on(name, () => {
      if (first === undefined) supervisor.interrupt(name);
      first ??= performance.now();
      if (performance.now() - first > ECHO_MILLISECONDS) supervisor.signalRanks('SIGKILL');
    });
  }
  for (const name of ['SIGUSR1', 'SIGUSR2', 'SIGALRM'] as const)
    process.on(name, () => supervisor.forward(name));
  process.on('SIGTSTP', () => {
    supervisor.signalRanks('SIGSTOP');
    process.kill(process.pid, 'SIGSTOP');
  });
  process.on('SIGCONT', () => supervisor.signalRanks('SIGCONT'));
}

async function run(program: string, args: string[], flags: RunFlags): Promise<void> {
  if (await handToOwnCopy(dirname(program), 'program')) return;
  const debuggers = Object.entries({ inspect: flags.inspect, 'inspect-brk': flags.inspectBrk })
    .filter(([, port]) => port !== undefined)
    .map(([name, port]) => `--${name}=${port}`);
  const options = {
    args,
    execArgv: [...(flags.nodeArg ?? []), ...debuggers],
    grace: flags.grace,
    ranks: flags.np,
    config: flags.config,
    plugins: flags.plugin,
    env: assignments(flags.x ?? []),
    bindTo: flags.bindTo,
    reportBindings: flags.reportBindings,
    tagOutput: flags.tagOutput,
    threads: flags.threads,
    check: flags.check,
    timeout: flags.timeout,
  };
  const settings = settingsOfFlags(flags);
  const plan = flags.profile
    ? await (await import('./profile.js')).planProfiledJob(program, options, settings)
    : await planJob(program, options, settings);
  const supervisor = new Supervisor(plan);
  relaySignals(supervisor);
  process.exitCode = await supervisor.run();
}

export function addRunCommand(program: Command): void {
  const command = program
    .command('run')
    .description('start the ranks of a program')
    .argument('<program>', 'a .js, .mjs, .cjs or .ts file')
    .argument('[args...]', "the program's own arguments")
    .passThroughOptions()
    .option('-n, --np <RANKS>', 'the number of ranks (default: the usable CPUs)', parseNumber);
  withConfigurationOptions(command)
    .option('-x <VAR[=VALUE]>', 'set an environment variable in the ranks', collectVariable)
    .addOption(
      new Option('--bind-to <WHAT>', 'bind each rank to a core')
        .choices(['core', 'none'])
        .default('none'),
    )
    .option('--report-bindings', "print each rank's CPUs")
    .option('--tag-output', 'begin each line with its rank')
    .option('--timeout <SECONDS>', 'end the job with status 110 after this long', parseNumber)
    .option(
      '--grace <SECONDS>',
      'how long a rank that handles a signal has to end (default: 5)',
      parseNumber,
    )
    .option('--node-arg <FLAG>', "a flag for each rank's Node; may be repeated", collect)
    .addOption(debuggerOption('--inspect', 'open each rank to a debugger'))
    .addOption(debuggerOption('--inspect-brk', 'the same, and wait for it'))
    .option('--threads', 'run the ranks as threads of one process')
    .option('--check', 'find mismatched collectives and misused buffers and requests')
    .option('--profile', 'report how much communication was overlapped, and what to change')
    .option('--oversubscribe', 'accepted, and never needed')
    .option('--allow-run-as-root', 'accepted, and never needed')
    .action(run);
}
