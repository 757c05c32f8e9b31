using Mq.Host.Cli;

// A JSON filter's match() and search() backtrack, and take their limit only from here.
AppContext.SetData("REGEX_DEFAULT_MATCH_TIMEOUT", TimeSpan.FromSeconds(1));
return await CommandLine.RunAsync(args);
