import { ranksOf, type Trial } from './trial.js';

/** One word for a POSIX shell, whatever it holds. */
export function quote(word: unknown): string {
  const text = String(word);
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

function defined(settings: object = {}): [string, unknown][] {
  return Object.entries(settings).filter(([, value]) => value !== undefined);
}

/** The shell command that runs a trial again. */
export function repeatCommand(trial: Trial): string {
  const { job, suite } = trial;
  const each = (flag: string, values: unknown): unknown[] =>
    [values ?? []].flat().flatMap((value) => [flag, value]);
  const variables = defined(job.env).map(([name, value]) => `${name}=${String(value)}`);
  const words = [
    ...(variables.length > 0 ? ['env', ...variables] : []),
    ...['npx', 'tsmpi', 'verify', trial.subject, '-n', ranksOf(trial)],
    ...each('--plugin', job.plugins),
    ...each('--config', job.config),
    ...defined(job.mca).flatMap((setting) => ['--mca', ...setting]),
    ...(suite.only === undefined ? each('--op', suite.operations) : ['--case', suite.only]),
    ...each('--buffers', suite.buffers),
    ...each('--seed', suite.seed),
    ...each('--timeout', job.timeout),
    ...(suite.exhaustive ? ['--exhaustive'] : []),
    ...(job.threads ? ['--threads'] : []),
  ];
  const command = words.map(quote).join(' ');
  return job.cwd === undefined ? command : `cd ${quote(job.cwd)} && ${command}`;
}
