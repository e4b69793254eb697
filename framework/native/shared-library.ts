import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const LOADER_CACHE = '/etc/ld.so.cache';
const UNCACHED_FOLDERS = ['/lib', '/usr/lib', '/lib64', '/usr/lib64', '/usr/local/lib'];

/** Whether the dynamic loader would find a library. Loading it to see would take far longer. */
export function hasSharedLibrary(name: string): boolean {
  if (name.includes('/')) return existsSync(name);
  if (existsSync(LOADER_CACHE) && readFileSync(LOADER_CACHE).includes(`/${name}\0`)) return true;
  const folders = [...(process.env.LD_LIBRARY_PATH?.split(':') ?? []), ...UNCACHED_FOLDERS];
  return folders.some((folder) => existsSync(join(folder, name)));
}
