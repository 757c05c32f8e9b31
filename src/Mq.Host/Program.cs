using Mq.Host.Cli;

return await CommandLine.RunAsync(args);
