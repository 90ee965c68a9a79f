import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Teardown } from '../../src/app/teardown.js';

/** A folder for a cluster, and the teardown that ends the cluster and then removes the folder. */
export function clusterGround() {
  const folder = mkdtempSync(join(tmpdir(), 'hookwright-faults-'));
  const teardown = new Teardown();
  teardown.add(() => rmSync(folder, { recursive: true, force: true }));
  return { folder, teardown };
}
