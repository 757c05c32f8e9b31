using System.CommandLine;
using Mq.Cluster;
using Mq.Formatting;
using Mq.Host.Configuration;

namespace Mq.Host.Cli;

/// <summary>Moves a stopped SQLite store to PostgreSQL.</summary>
internal static class MigrateCommand
{
    public static Command Create()
    {
        var command = new Command("migrate", "Copy a stopped SQLite store into the configuration's PostgreSQL store.")
        {
            CheckCommand.Config,
            RunCommand.Data,
        };
        command.SetAction((parsed, _) => RunAsync(parsed));
        return command;
    }

    private static async Task RunAsync(ParseResult parsed)
    {
        var config = HostConfig.Load(parsed.GetRequiredValue(CheckCommand.Config), parsed.GetValue(RunCommand.Data));
        if (config.ConnectionString is null)
        {
            throw new ConfigException(
                "The configuration names no target. Set store.type = postgres and store.connection-string."
            );
        }
        var queues = await MqCluster.MigrateAsync(config.DataDir!, config.ConnectionString);
        var output =
            $"Copied {string.Join(", ", queues)} from {config.DataDir} to PostgreSQL. "
            + "Do not run a host on that SQLite store again: its messages would run twice.";
        Console.WriteLine(Terminal.Escape(output));
    }
}
