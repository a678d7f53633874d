import { realpath, stat } from 'node:fs/promises';
import { dirname, isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { DecantError, invalidValue } from '../../codec-core/errors.js';
import { checkLimit } from '../../codec-core/limits.js';
import { ByteReader } from '../byte-reader.js';
import { fileFailure, openFile } from '../sources/file-source.node.js';
import type { Fetcher, FetchRequest } from './fetcher.js';
import type { Resource } from './manifest.js';

/** A string is a path, unless it begins like a URL. */
export function manifestUrlOf(location: string): URL {
  if (!/^(https?|file):\/\//i.test(location)) return pathToFileURL(location);
  if (!URL.canParse(location)) throw invalidValue("The manifest's URL is malformed");
  return new URL(location);
}

function pathOf(url: string | URL): string | undefined {
  try {
    return fileURLToPath(url);
  } catch {
    return undefined;
  }
}

function isUnder(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

function resolveLinks(path: string): Promise<string> {
  return realpath(path).catch((error: unknown) => {
    throw fileFailure(`Cannot read ${JSON.stringify(path)}`, error);
  });
}

/** Reads a local manifest, and the files under its folder. */
export async function openFolder(manifestUrl: URL): Promise<Fetcher> {
  const manifestPath = pathOf(manifestUrl);
  if (manifestPath === undefined) throw invalidValue("The manifest's URL names no file");
  const folder = dirname(manifestPath);
  const realFolder = await resolveLinks(folder);

  async function allowedPath(url: string, subject: string): Promise<string> {
    const path = pathOf(url);
    // The caller chose this one, wherever it leads.
    if (path !== undefined && path === manifestPath) return resolveLinks(path);
    // Judged by its name first, so that an error does not tell which files exist elsewhere.
    const realPath = path !== undefined && isUnder(folder, path) ? await resolveLinks(path) : undefined;
    if (realPath !== undefined && isUnder(realFolder, realPath)) return realPath;
    const rule = 'a local manifest may lead only to files under its own folder';
    throw new DecantError('OPERATE_NOT_PERMIT', `${subject} lies elsewhere, and ${rule}`);
  }

  return {
    isLocal: true,
    async fetch(resource, request) {
      request.signal.throwIfAborted();
      const bytes = await readFile(await allowedPath(resource.url, request.subject), resource, request);
      request.signal.throwIfAborted();
      return { bytes, url: resource.url };
    },
  };
}

async function readFile(path: string, { range }: Resource, { limit, subject }: FetchRequest): Promise<Uint8Array> {
  const failure = (reason: unknown): DecantError => fileFailure(`Cannot read ${JSON.stringify(path)}`, reason);
  const stats = await stat(path).catch((error: unknown) => Promise.reject(failure(error)));
  // A pipe would wait for ever.
  if (!stats.isFile()) throw failure('it is not a plain file');
  const { start, end } = range ?? { start: 0, end: stats.size };
  if (end > stats.size) throw failure('it ends before the byte range that the manifest states');
  checkLimit(limit, end - start, `${subject}'s size`);
  const source = await openFile(path);
  try {
    return await new ByteReader(source).readExactly(start, end - start);
  } finally {
    await source.close();
  }
}
