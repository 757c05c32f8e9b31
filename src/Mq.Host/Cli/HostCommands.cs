using System.CommandLine;
using Mq.Cluster;
using Mq.Host.Configuration;
using Mq.Host.Running;

namespace Mq.Host.Cli;

/// <summary>The commands that read a configuration: run, check and migrate.</summary>
internal static class HostCommands
{
    public static Command[] Create()
    {
        var config = Call.Text("--config", "FILE", "The configuration. Without it: one queue, default, with a log consumer.");
        var data = Call.Text("--data", "DIR", "The data folder, in place of data-dir.");
        var listen = Call.Text("--listen", "URL", "The address, in place of http.listen. Port 0 picks a free one.");
        var run = new Command("run", "Run the host.") { config, data, listen };
        run.SetAction((parsed, _) => RunAsync(parsed.GetValue(config), parsed.GetValue(data), parsed.GetValue(listen)));

        var file = Call.Text("--config", "FILE", "The configuration.");
        file.Required = true;
        var check = new Command("check", "Validate a configuration and draw its consumer graphs.") { file };
        check.SetAction(parsed => Check(parsed.GetRequiredValue(file)));

        var migrate = new Command("migrate", "Copy a stopped SQLite store into the configuration's PostgreSQL store.") { file, data };
        migrate.SetAction((parsed, _) => MigrateAsync(HostConfig.Load(parsed.GetRequiredValue(file), parsed.GetValue(data))));
        return [run, check, migrate];
    }

    private static Task RunAsync(string? path, string? data, string? listen)
    {
        var config = HostConfig.Load(path, data);
        return HostRun.RunAsync(config, config.Entrance(listen));
    }

    private static async Task MigrateAsync(HostConfig config)
    {
        var target = config.ConnectionString ?? throw new ConfigException("The configuration names no target. Set store.type = postgres and store.connection-string.");
        var queues = await MqCluster.MigrateAsync(config.DataDir!, target);
        Console.WriteLine(Terminal.Escape($"Copied {string.Join(", ", queues)} from {config.DataDir} to PostgreSQL. Do not run a host on that SQLite store again: its messages would run twice."));
    }

    private static void Check(string path)
    {
        var config = HostConfig.Load(path, null);
        config.Entrance(null);
        foreach (var line in config.DrawGraphs())
            Console.WriteLine(line);
        Console.WriteLine("The configuration is valid.");
    }
}
