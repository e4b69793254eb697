process.env.SAMPLE ??= '1';
