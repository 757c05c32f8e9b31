using Microsoft.Extensions.Logging.Abstractions;
using Mq.Host.Configuration;
using Mq.Host.Running;

namespace Mq.Host.Tests.Configuration;

public sealed class AkkaKeysTests : IDisposable
{
    private const string Node = """
        mq.store { type = postgres, connection-string = "Host=127.0.0.1;Database=mq" }
        mq.cluster.seeds = ["127.0.0.1:4053"]
        """;

    private readonly TempFolder _folder = new();

    [Fact]
    public async Task With_loglevel_debug_the_host_prints_the_debug_lines_of_akka()
    {
        await using var host = await HostProcess.StartAsync(
            "akka { loglevel = DEBUG, actor.debug.lifecycle = on }\nmq.queues.q.consumers.c.type = log"
        );

        await host.Process.WaitForLineAsync(" debug: The actor system has started");
        await host.Process.WaitForLineAsync(" debug: Started (Mq.Actors.CoordinatorActor");
        var end = await host.TerminateAsync();
        Assert.Equal((0, ""), (end.ExitCode, end.Error));
    }

    [Fact]
    public void Settings_reach_the_actor_system_in_any_spelling_and_leave_the_hosts_others()
    {
        var config = Load(
            """
            akka { loglevel = Error, actor { creation-timeout = 2 MIN, debug.unhandled = Yes } }
            akka.own { "a.b" = ["x \"y\" é", "${z}"], gone = 1, gone = null }
            """
        );

        using var system = HostActorSystem.Create(null, NullLogger.Instance, config.AkkaSettings);

        var settings = system.Settings;
        Assert.Equal(("ERROR", 2.0), (settings.LogLevel, settings.CreationTimeout.TotalMinutes));
        Assert.True(settings.DebugUnhandledMessage);
        Assert.Equal(["x \"y\" é", "${z}"], settings.Config.GetStringList("akka.own.\"a.b\""));
        Assert.False(settings.Config.HasPath("akka.own.gone"));
        Assert.False(settings.Config.GetBoolean("akka.coordinated-shutdown.run-by-clr-shutdown-hook", true));
    }

    [Theory]
    [InlineData("persistence.journal.plugin = x", "persistence.journal.plugin cannot be set: Mq sets up its own")]
    [InlineData("remote.dot-netty.tcp.bind-hostname = x", "remote.dot-netty.tcp.bind-hostname cannot be set")]
    [InlineData("cluster { sharding.remember-entities = on }", "cluster.sharding.remember-entities cannot be set")]
    [InlineData("actor.provider = cluster", "actor.provider cannot be set")]
    [InlineData("actor.default-mailbox.mailbox-type = x", "actor.default-mailbox.mailbox-type cannot be set")]
    [InlineData("actor.serializers.mq-commit = x", "actor.serializers.mq-commit cannot be set")]
    [InlineData("coordinated-shutdown.exit-clr = on", "coordinated-shutdown.exit-clr cannot be set")]
    [InlineData("cluster.failure-detector.threshold = high", "cluster.failure-detector.threshold must be a number")]
    [InlineData("actor = none", "actor must be a block")]
    [InlineData("loglevel = loud", "loglevel must be debug, info, warning, error or off")]
    [InlineData("loglevel { a = 1 }", "loglevel must be debug")]
    [InlineData("actor.debug.receive = maybe", "actor.debug.receive has a value that Akka refuses")]
    public void A_setting_that_is_reserved_or_wrong_is_refused_by_name(string setting, string expected) =>
        Assert.Contains($"line 2: akka.{expected}", ErrorOf($"akka {{\n{setting}\n}}"));

    [Fact]
    public void A_node_may_tune_its_failure_detector_but_not_print_its_settings()
    {
        var config = Load($"{Node}\nakka.cluster.failure-detector.threshold = 12");

        Assert.Equal(12, config.AkkaSettings!.GetInt("akka.cluster.failure-detector.threshold"));
        Assert.Empty(config.Warnings);
        Assert.Contains("would print the password", ErrorOf($"{Node}\nakka.log-config-on-start = on"));
    }

    [Fact]
    public void A_misspelt_setting_gets_a_warning() =>
        Assert.EndsWith(
            "line 1: akka.log-level is not a setting of Akka. Did you mean 'loglevel'?",
            Assert.Single(Load("akka.log-level = DEBUG").Warnings)
        );

    [Fact]
    public void A_setting_that_stops_the_actor_system_from_starting_is_a_fault_of_the_configuration()
    {
        var config = Load("akka.loggers = [\"No.Such.Logger, Nowhere\"]");

        var error = Assert.Throws<ConfigException>(() =>
            HostActorSystem.Create(null, NullLogger.Instance, config.AkkaSettings)
        );

        Assert.Matches("No.Such.Logger.* akka block", error.Message);
    }

    public void Dispose() => _folder.Dispose();

    private HostConfig Load(string text) => HostConfig.Load(_folder.Write("mq.conf", text + "\nmq.queues.q {}"), null);

    private string ErrorOf(string text) => Assert.Throws<ConfigException>(() => Load(text)).Message;
}
