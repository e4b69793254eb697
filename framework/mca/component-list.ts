import { MpiError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { findName } from './params.js';

/** The value of a bare framework name: `self,sm` allows only those, `^cma` removes one. */
export class ComponentList {
  private constructor(
    private readonly names: readonly string[],
    private readonly excludes: boolean,
  ) {}

  static readonly ALL = new ComponentList([], true);

  static parse(framework: string, text: string, known: string[], origin: string): ComponentList {
    // A .conf file or a shell hands over an array as text, with its brackets and quotes.
    const items = text
      .replace(/^\[(.*)\]$/s, '$1')
      .replace(/\^[\s^]*/g, '^')
      .split(/[\s,"']+/)
      .filter(Boolean);
    const carets = items.filter((item) => item.startsWith('^')).length;
    const excludes = carets > 0;
    if (excludes && carets < items.length && items.slice(1).join().includes('^')) {
      throw new MpiError('ERR_CONFIG', {
        problem: `${framework} is ${show(text)}, which both allows and removes components`,
        origin,
        remedy: 'Put one ^ at the start to remove all that follow, or none to allow only those.',
      });
    }
    const words = items.map((item) => item.replace(/^\^/, '')).filter(Boolean);
    const names = words.map((word) => {
      const name = findName(word, known);
      if (name !== undefined) return name;
      const problem = `${framework} names ${show(word)}, which is no ${framework} component`;
      throw new MpiError('ERR_CONFIG', { problem, origin, remedy: suggest(word, known) });
    });
    return names.length === 0 ? ComponentList.ALL : new ComponentList(names, excludes);
  }

  /** One spelling for all that mean the same names in the same order. */
  toString(): string {
    const caret = this.excludes && this.names.length > 0 ? '^' : '';
    return caret + this.names.join(',');
  }

  allows(name: string): boolean {
    return this.names.includes(name) !== this.excludes;
  }

  /** Whether it allows or removes some of these by name, and no others. */
  namesOnly(names: readonly string[]): boolean {
    return this.names.length > 0 && this.names.every((name) => names.includes(name));
  }

  /** Whether the user removed the component by name. */
  removes(name: string): boolean {
    return this.excludes && this.names.includes(name);
  }

  /** Whether the user asked for the component by name. */
  demands(name: string): boolean {
    return !this.excludes && this.names.includes(name);
  }
}
