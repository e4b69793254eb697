import type { Readable } from 'node:stream';

export function encodeMessage(message: object): string {
  return `${JSON.stringify(message)}\n`;
}

export function readMessages<Message>(stream: Readable, handle: (message: Message) => void): void {
  let partial = '';
  stream.setEncoding('utf8').on('data', (text: string) => {
    const lines = (partial + text).split('\n');
    partial = lines.pop() as string;
    for (const line of lines) handle(JSON.parse(line) as Message);
  });
}
