// Runs the command, or a small program, in a process of its own.
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/node/decant.cjs');

/** An empty folder that is removed after the test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'decant-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Returns the child, with `done`: a promise of `{ status, signal, stdout, stderr }`. */
export function start(command, args, options = {}) {
  const child = spawn(command, args, { cwd: ROOT, ...options });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: [], stderr: [] };
  for (const name of Object.keys(output)) child[name]?.on('data', (chunk) => output[name].push(chunk));
  child.stdin?.on('error', () => {});
  child.done = new Promise((resolve) => {
    child.on('close', (status, signal) => {
      resolve({
        status,
        signal,
        stdout: Buffer.concat(output.stdout),
        stderr: Buffer.concat(output.stderr).toString(),
      });
    });
  });
  return child;
}

export function decant(args, { input, ...options } = {}) {
  const child = start(process.execPath, [CLI, ...args], options);
  child.stdin?.end(input);
  return child.done;
}

/** Runs module code that can import `decant-audio`. It must exit by itself. */
export async function runProgram(code, nodeFlags = []) {
  const result = await start(process.execPath, [...nodeFlags, '--input-type=module', '-e', code]).done;
  return { ...result, stdout: result.stdout.toString().trim() };
}
