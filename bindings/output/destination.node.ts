import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { invalidValue } from '../../codec-core/errors.js';
import { describeValue, hasMethod } from '../../containers/sources/argument-kinds.js';
import { pathOutput } from './file-output.node.js';
import type { Output } from './output.js';
import { nodeStreamOutput } from './stream-output.node.js';

/** For the destinations that only Node has. */
export function platformOutput(destination: unknown): Output {
  if (typeof destination === 'string') return pathOutput(destination, true);
  if (destination instanceof URL && destination.protocol === 'file:')
    return pathOutput(fileURLToPath(destination), true);
  if (hasMethod<Writable>(destination, 'write') && hasMethod(destination, 'once')) return nodeStreamOutput(destination);
  const kinds = 'a path, a file: URL, a WritableStream or a Node stream';
  throw invalidValue(`The destination must be ${kinds}, not ${describeValue(destination)}`);
}
