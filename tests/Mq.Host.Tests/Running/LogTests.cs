using System.Threading.Channels;
using Akka.Event;
using Mq.Host.Logging;
using Mq.Host.Running;

namespace Mq.Host.Tests.Running;

public sealed class LogTests
{
    [Fact]
    public async Task Akka_warnings_and_errors_reach_the_log_as_single_lines_without_a_stack_trace()
    {
        using var lines = new LineChannel();
        using var log = new ConsoleLogger(lines, lines);
        using var system = HostActorSystem.Create(null, log);
        var thrown = Assert.Throws<FormatException>(() => int.Parse("x"));
        system.Log.Info("quiet");
        system.Log.Warning("two\nlines {0}", thrown);
        system.Log.Error(thrown, "It broke.");
        Assert.EndsWith($@" warning: two\nlines System.FormatException: {thrown.Message}", await lines.NextAsync());
        Assert.EndsWith($" error: It broke: {thrown.Message}", await lines.NextAsync());
    }

    [Fact]
    public async Task Remoting_does_not_repeat_itself_and_a_queue_may()
    {
        using var lines = new LineChannel();
        using var log = new ConsoleLogger(lines, lines);
        using var system = HostActorSystem.Create(null, log);
        var (remoting, queue) = (
            new Akka.Event.Warning("", typeof(Akka.Remote.RemoteSettings), "down"),
            new Akka.Event.Warning("", typeof(MessageQueue), "again")
        );

        Array.ForEach([remoting, remoting, queue, queue], system.EventStream.Publish);

        foreach (var expected in new[] { "down", "again", "again" })
            Assert.EndsWith(expected, await lines.NextAsync());
    }

    private sealed class LineChannel : StringWriter
    {
        private readonly Channel<string?> _lines = Channel.CreateUnbounded<string?>();

        public override void WriteLine(string? value) => _lines.Writer.TryWrite(value);

        public Task<string?> NextAsync() => _lines.Reader.ReadAsync().AsTask().WaitAsync(MqProcess.Patience);
    }
}
