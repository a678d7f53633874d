// An application's side of the example plugin.
import { registerKeySystem } from 'decant-audio/drm';
import { expect, onTestFinished } from 'vitest';
import { vendorPlugin } from '../../examples/vendor-plugin/plugin.mjs';
import { startServer } from '../../examples/vendor-plugin/server.mjs';
import { bytesOf, KEY, KID, ONLINE, openSystem } from './support.mjs';

registerKeySystem(vendorPlugin);

/** How long a licence lasts. */
export const HOUR_MS = 3_600_000;

export async function send({ defaultURL, data }) {
  const response = await fetch(defaultURL, { method: 'POST', body: data, headers: { connection: 'close' } });
  expect(response.status).toBe(200);
  return new Uint8Array(await response.arrayBuffer());
}

export async function connectedSystem(policy) {
  const server = await startServer({ keys: { [KID]: KEY }, licenseMs: HOUR_MS, ...policy });
  onTestFinished(server.close);
  const system = openSystem(vendorPlugin.name);
  system.setConfigurationString('serverUrl', server.url);
  return system;
}

export const provision = async (system) =>
  system.processKeySystemResponse(await send(await system.generateKeySystemRequest()));

export async function provisionedSystem(policy) {
  const system = await connectedSystem(policy);
  await provision(system);
  return system;
}

export async function acquire(session, type = ONLINE, options = []) {
  const request = await session.generateMediaKeyRequest('application/x-example-key-ids', bytesOf(KID), type, options);
  const response = await send(request);
  return { request, response, mediaKeyId: await session.processMediaKeyResponse(response) };
}
