import { accessSync, constants, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { MpiError, messageOf } from '../../framework/base/errors.js';
import type { ModelFlags, Shape } from '../../framework/cli/model.js';
import { compare, predictFor } from './evaluation.js';
import { formatReport, warningsOf } from './format.js';
import { takeSurvey } from './jobs.js';
import { configurationText } from './parameters.js';
import { checkSurvey, type Survey } from './survey.js';

const DEFAULT_SHAPES: readonly Shape[] = [
  { sockets: 1, perSocket: 8 },
  { sockets: 2, perSocket: 16 },
  { sockets: 4, perSocket: 32 },
];

function onFile<Result>(verb: string, file: string, action: () => Result): Result {
  try {
    return action();
  } catch (cause) {
    const problem = `cannot ${verb} ${file}: ${messageOf(cause)}`;
    throw new MpiError('ERR_CONFIG', { problem, cause });
  }
}

function load(file: string): Survey {
  const content: unknown = onFile('read', file, () => JSON.parse(readFileSync(file, 'utf8')));
  return checkSurvey(content, file);
}

function write(file: string, text: string): void {
  onFile('write', file, () => writeFileSync(file, text));
}

function requireWritable(file: string): void {
  if (!existsSync(file)) return accessSync(dirname(file), constants.W_OK);
  if (statSync(file).isDirectory()) throw new Error('it is a directory');
  accessSync(file, constants.W_OK);
}

export async function model(flags: ModelFlags): Promise<void> {
  const { save, output } = flags;
  for (const file of [save, output]) {
    if (file !== undefined) onFile('write', file, () => requireWritable(file));
  }
  if (output !== undefined && existsSync(output) && !flags.force) {
    const remedy = 'Give --force to replace it, or another --output.';
    throw new MpiError('ERR_CONFIG', { problem: `${output} exists`, remedy });
  }
  const survey =
    flags.load === undefined ? await takeSurvey(flags.np, flags.warmUp) : load(flags.load);
  const comparisons = compare(survey);
  const predictions = (flags.predict ?? DEFAULT_SHAPES).flatMap((shape) =>
    predictFor(survey, shape),
  );

  const warnings = warningsOf(survey.machine);
  if (flags.json) {
    for (const warning of warnings) console.error(warning);
    console.log(JSON.stringify({ ...survey, comparisons, predictions }, null, 2));
  } else {
    console.log(formatReport(survey, comparisons, predictions));
  }
  if (save !== undefined) write(save, `${JSON.stringify(survey, null, 2)}\n`);
  if (output !== undefined) write(output, configurationText(survey, warnings));
}
