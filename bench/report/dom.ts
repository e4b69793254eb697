// The little of the DOM that the reports use. TypeScript's own types for it would be global.
import { parseHTML } from 'linkedom';

export interface Element {
  readonly outerHTML: string;
  append(...children: (Element | string)[]): void;
  prepend(child: Element): void;
  setAttribute(name: string, value: string): void;
}

export interface Document {
  readonly body: Element;
  createElement(tag: string): Element;
  createElementNS(namespace: string, tag: string): Element;
  toString(): string;
}

export function parseDocument(html: string): Document {
  return parseHTML(html).document as Document;
}
