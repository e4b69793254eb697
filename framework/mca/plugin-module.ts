import { describeCopies } from '../base/copies.js';
import { MpiError } from '../base/errors.js';
import { cannotFindTsmpi, packagePath } from '../base/package-root.js';
import type { Component } from './component.js';
import { faultOfComponent } from './declaration.js';
import { importModule } from './import-module.js';
import type { PluginReference } from './layer.js';
import { describeFailure } from './plugin-failure.js';

const INSTALL = `Install tsmpi beside the plugin, in the version of the one at ${packagePath()}.`;

/** Node would end without a word if the module awaited something that never comes. */
function importOrGiveUp(url: string): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(new Error('it awaits a promise that never settles'));
    process.once('beforeExit', giveUp);
    importModule(url)
      .finally(() => process.off('beforeExit', giveUp))
      .then(resolve, reject);
  });
}

export async function importComponents({ url, origin }: PluginReference): Promise<Component[]> {
  const refusal = (fault: string, remedy?: string, cause?: unknown): MpiError => {
    const problem = `the plugin ${url} cannot be loaded: ${fault}`;
    return new MpiError('ERR_CONFIG', { problem, origin, remedy, cause });
  };
  const exported = await importOrGiveUp(url).catch((cause: unknown) => {
    if (cannotFindTsmpi(cause)) throw refusal('it cannot find tsmpi', INSTALL, cause);
    throw refusal(describeFailure(cause), undefined, cause);
  });

  const components = [exported].flat() as Component[];
  if (components.length === 0) throw refusal('it exports no component');
  const fault = components.map(faultOfComponent).find(Boolean);
  if (fault !== undefined) throw refusal(fault);
  // Another build has classes, caches and an addon of its own, which know nothing of this job.
  const stranger = components.find(({ library }) => library !== packagePath());
  if (stranger) {
    throw refusal('it imports another tsmpi', describeCopies([packagePath(), stranger.library]));
  }
  return components;
}
