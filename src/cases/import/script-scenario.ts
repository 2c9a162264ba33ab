import type { QtestAccess, QtestDialect } from '../../qemu/board/qtest-command.js';
import { plural } from '../../host/text.js';
import { ADDRESS_SPACE_SIZE, hex, valueOf } from '../../scenario/bytes.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Step } from '../../scenario/step.js';
import { mapNode, Namer, regionsOf } from './map-node.js';
import type { DumpSection } from '../../qemu/board/mtree-dump.js';
import { importSpace, PORT_SPACE, spacesIn, type ImportedSpace } from './mtree-map.js';

const PAGE_BYTES = 0x1000n;

export const isGuessed = (name: string): boolean => /^(device|ports)-0x[\da-f]+$/.test(name);

/** With no map to go by: a device for each run of pages that the script touches. */
function guessedSpace(accesses: readonly QtestAccess[], port: boolean, namer: Namer): ImportedSpace {
  const [space, kind, size] = port ? ['io', 'ports', 0x10000n] : ['system', 'device', ADDRESS_SPACE_SIZE];
  const root = mapNode({ name: space, type: 'container', size });
  for (const { addr, length } of accesses.toSorted((a, b) => Number(a.addr - b.addr))) {
    const start = addr - (addr % PAGE_BYTES);
    const end = ((addr + BigInt(length) + PAGE_BYTES - 1n) / PAGE_BYTES) * PAGE_BYTES;
    const last = root.children.at(-1);
    const name = `${kind}-${hex(start)}`;
    if (!last || start >= last.offset + last.size)
      root.children.push(mapNode({ name, type: 'i/o', offset: start, size: end - start }));
    else if (end > last.offset + last.size) last.size = end - last.offset;
  }
  const devices = plural(root.children.length, 'device');
  const note = `no map of ${port ? 'the ports' : 'memory'} was given: assumed ${devices}, one for each 4 KiB page that is touched`;
  return { regions: regionsOf([root], namer), notes: [note] };
}

/** qtest goes through the first CPU, whose view may differ from the system's. */
function defaultSpace(names: readonly string[], forScript: boolean): string | undefined {
  const preferred = forScript ? ['cpu-memory-0', 'memory'] : ['memory', 'cpu-memory-0'];
  return (
    preferred.find((name) => names.includes(name)) ?? names.find((name) => !forScript || name !== PORT_SPACE)
  );
}

export interface ScriptScenario {
  scenario: Scenario;
  dialect: QtestDialect;
  ports?: string;
  notes: string[];
}

/** Accesses on the map of a dump. Either may be empty. Ports are the root's space only if nothing else is used. */
export function scenarioOf(
  accesses: readonly QtestAccess[],
  sections: readonly DumpSection[],
  dialect: QtestDialect,
  space?: string,
): ScriptScenario {
  const namer = new Namer();
  const names = spacesIn(sections);
  const portAccesses = accesses.filter(({ port }) => port);
  const memoryAccesses = accesses.filter(({ port }) => !port);
  const memorySpace = space ?? defaultSpace(names, accesses.length > 0);
  const spaces: ImportedSpace[] = [];
  if (memoryAccesses.length > 0 || accesses.length === 0) {
    const described = memorySpace !== undefined || (sections.length > 0 && names.length === 0);
    spaces.push(
      described ? importSpace(sections, memorySpace, namer) : guessedSpace(memoryAccesses, false, namer),
    );
  }
  if (portAccesses.length > 0)
    spaces.push(
      names.includes(PORT_SPACE)
        ? importSpace(sections, PORT_SPACE, namer)
        : guessedSpace(portAccesses, true, namer),
    );

  const regions = spaces.flatMap((own) => own.regions);
  const root = regions[0]?.name ?? '';
  const ports = portAccesses.length > 0 ? spaces.at(-1)?.regions[0]?.name : undefined;
  const steps = accesses.map(({ port, addr, length, data }): Step => {
    const where = { addr, ...(port && ports !== root && { space: ports }) };
    if (port && dialect.wholePorts && length > 1) {
      const endian = dialect.ports === dialect.memory ? {} : { endian: dialect.ports };
      const load = { ...where, size: length, ...endian };
      return data ? { op: 'write', ...load, value: valueOf(data, dialect.ports) } : { op: 'read', ...load };
    }
    return data ? { op: 'writeBuffer', ...where, data } : { op: 'readBuffer', ...where, length };
  });
  const notes = [...new Set(spaces.flatMap((own) => own.notes))];
  if (accesses.length === 0 && space === undefined && names.length > 1)
    notes.unshift(`took the address space "${memorySpace}", of ${names.length}; --space chooses another`);
  return { scenario: { cpuEndian: dialect.memory, root, regions, steps }, dialect, ports, notes };
}
