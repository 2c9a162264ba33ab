import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** The folders of src/, lowest first. Each may import only from those before it. */
const LAYERS =
  `scenario files devices oracles dispatch process qemu engines compare shrink generate coverage trial report
  known sweep campaign run-report loader board corpus import export audit mutation bench cli`.split(/\s+/);

/** What these folders may import, which is less. */
const ONLY = {
  // A bug in code that an oracle shares with the fast path would cancel out.
  devices: ['scenario'],
  oracles: ['scenario', 'devices'],
};

const forbid = (files, regex, message) => ({
  files: [files],
  ignores: ['**/*.test.ts'],
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

function layerRule(layer, index) {
  if (layer === 'dispatch')
    return forbid('src/dispatch/**', '^(?!\\./)', 'The fast path is a library and imports nothing.');
  const allowed = [layer, ...(ONLY[layer] ?? LAYERS.slice(0, index))];
  const others = LAYERS.filter((name) => !allowed.includes(name));
  const [files, src] = layer === 'oracles' ? ['oracles/**', 'src/'] : [`src/${layer}/**`, ''];
  return forbid(
    files,
    `^(\\.\\./)+${src}(${others.join('|')})/`,
    'Imports go one way: see docs/architecture.md.',
  );
}

export default defineConfig(
  { ignores: ['dist', 'reports', 'test/fixtures'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['**/*.{js,mjs}'],
    languageOptions: {
      globals: { console: 'readonly', process: 'readonly', URL: 'readonly', TextEncoder: 'readonly' },
    },
  },
  {
    files: ['src/**/*.ts', 'oracles/**/*.ts'],
    ignores: ['**/*.test.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
    },
  },
  LAYERS.map(layerRule),
);
