using System.CommandLine;
using Mq.Formatting;
using Mq.Host.Configuration;

namespace Mq.Host.Cli;

/// <summary>Validates a configuration, and starts nothing.</summary>
internal static class CheckCommand
{
    public static Option<string> Config { get; } =
        new("--config")
        {
            HelpName = "FILE",
            Description = "The configuration.",
            Required = true,
        };

    private static readonly Option<string> Data = Options.Text(
        "--data",
        "DIR",
        "Also say what a start would do to the backlog in this data folder."
    );

    public static Command Create()
    {
        var command = new Command("check", "Validate a configuration and draw its consumer graphs.") { Config, Data };
        command.SetAction((parsed, _) => CheckAsync(parsed.GetRequiredValue(Config), parsed.GetValue(Data)));
        return command;
    }

    private static async Task CheckAsync(string path, string? dataDir)
    {
        var config = HostConfig.Load(path, dataDir);
        foreach (var warning in config.Warnings)
            CommandLine.Warn(warning);
        // This throws if the address, the token or the certificate is wrong.
        config.CreateEndpoint(listen: null);
        foreach (var line in config.DrawGraphs())
            Console.WriteLine(line);
        foreach (var line in config.Options.PreviewSchedules())
            Console.WriteLine(Terminal.Escape(line));
        if (dataDir is not null)
        {
            foreach (var line in await MessageQueues.PreviewStartAsync(config.Options))
                Console.WriteLine(Terminal.Escape(line));
        }
        Console.WriteLine("The configuration is valid.");
    }
}
