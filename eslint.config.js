import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Forbids the files that match `files` to import whatever matches one of the patterns. */
const forbid = (files, ...patterns) => ({
  files,
  ignores: ['**/*.test.ts'],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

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
  forbid(['src/dispatch/**'], {
    regex: '^(?!\\./)',
    message: 'The fast path is a library of its own and imports nothing.',
  }),
  forbid(['src/scenario/**'], { regex: '^\\.\\./', message: 'The format depends on nothing else here.' }),
  forbid(['oracles/**', 'src/devices/**'], {
    regex: '^(\\.\\./)+(src/)?(?!\\.\\./|src/|scenario/|devices/|reference/|qemu/)',
    message: 'A bug in code that an oracle shares with the fast path would cancel out.',
  }),
);
