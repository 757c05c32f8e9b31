using System.Collections.Concurrent;
using System.Text;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;

namespace Mq.Host.Tests.Running;

public class ExporterTests
{
    private const string Config = "mq.queues.q.consumers { a.type = log, b { type = pull, after = [a] } }";
    private const string Trace = "0af7651916cd43dd8448eb211c80319d";

    [Fact]
    public async Task Prometheus_gets_every_metric_that_the_alerts_use_and_a_worker_gets_the_producers_trace()
    {
        await using var host = await HostProcess.StartAsync("mq.queues.stranded {}");
        await host.PublishAsync("stranded", "m");
        await host.TerminateAsync();
        await File.WriteAllTextAsync(host.PathOf("mq.conf"), $"{Config}, mq.queues.q.source.file = in.log");
        await host.StartAsync();
        host.Http.DefaultRequestHeaders.Add("traceparent", $"00-{Trace}-b7ad6b7169203331-01");
        await host.PublishAsync("q", "m");
        var taken = (await host.PostAsync("/v1/queues/q/consumers/b/take")).GetProperty("deliveries")[0];

        var metrics = await host.Http.GetStringAsync("/metrics");

        Assert.Equal($"00-{Trace}-b7ad6b7169203331-01", taken.GetProperty("traceparent").GetString());
        Assert.Matches("""(?m)^mq_queue_depth{.*messaging_destination_name="q".*} 1\b""", metrics);
        Assert.Matches(
            """(?m)^messaging_process_duration_seconds_count{.*messaging_consumer_group_name="a".*} 1\b""",
            metrics
        );
        var alerted = Regex.Matches(
            await File.ReadAllTextAsync(Checkout.PathOf("docs/operations.md")),
            @"\b(mq_(queue|consumer|source)|messaging_(client|process))_\w+"
        );
        Assert.NotEmpty(alerted);
        Assert.All(alerted, name => Assert.Contains($"\n{name}{{", metrics));
    }

    [Fact]
    public async Task Every_counter_is_at_zero_before_the_first_refusal_or_failure_raises_it()
    {
        const string Refused = "messaging_client_sent_messages_total";
        const string Attempts = "messaging_client_consumed_messages_total";
        await using var host = await HostProcess.StartAsync(
            "mq.queues.q { capacity = 1, max-message-size = 8B, source.file = in.log, consumers.b.type = pull }"
        );
        (string Metric, string Label)[] series =
        [
            (Refused, "Full"),
            (Refused, "TooLarge"),
            (Refused, "Invalid"),
            (Attempts, "Rejected"),
            ("mq_consumer_deliveries_total", "failed"),
            ("mq_source_problems_total", "skipped"),
        ];
        var before = await host.Http.GetStringAsync("/metrics");

        await File.WriteAllTextAsync(host.PathOf("in.log"), "far too long\nshort\n");
        var taken = (await host.PostAsync("/v1/queues/q/consumers/b/take?timeout=30s")).GetProperty("deliveries")[0];
        using var full = await host.Http.PostAsync("/v1/queues/q/messages?timeout=0", new StringContent("m"));
        using var tooLarge = await host.Http.PostAsync("/v1/queues/q/messages", new StringContent("far too long"));
        using var invalid = await host.Http.PostAsync("/v1/queues/q/batches", new StringContent("{"));
        var nack = $$"""{"items":[{"lease":"{{taken.GetProperty("lease")}}","permanent":true}]}""";
        await host.PostAsync("/v1/queues/q/consumers/b/nack", nack);
        var after = await host.Http.GetStringAsync("/metrics");

        Assert.All(series, one => Assert.Matches($$"""(?m)^{{one.Metric}}{.*"{{one.Label}}".*} 0\b""", before));
        Assert.All(series, one => Assert.Matches($$"""(?m)^{{one.Metric}}{.*"{{one.Label}}".*} 1\b""", after));
    }

    [Fact]
    public async Task A_publish_in_an_unknown_compression_counts_as_refused()
    {
        await using var host = await HostProcess.StartAsync("mq.queues.q {}");
        using var content = new StringContent("m") { Headers = { ContentEncoding = { "zstd" } } };

        await host.Http.PostAsync("/v1/queues/q/messages", content).RefusedAsync(415, "invalid");

        var metrics = await host.Http.GetStringAsync("/metrics");
        Assert.Matches("""(?m)^messaging_client_sent_messages_total{.*"Invalid".*} 1\b""", metrics);
    }

    [Fact]
    public async Task The_standard_variables_send_traces_and_metrics_by_OTLP()
    {
        var received = new ConcurrentDictionary<string, string>();
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        await using var collector = builder.Build();
        collector.Run(async context =>
        {
            var body = await new StreamReader(context.Request.Body, Encoding.Latin1, false).ReadToEndAsync();
            received.AddOrUpdate(context.Request.Path, body, (_, earlier) => earlier + body);
        });
        await collector.StartAsync();
        await using var host = new HostProcess(Config);
        host.Environment["OTEL_EXPORTER_OTLP_ENDPOINT"] = collector.Urls.Single();
        host.Environment["OTEL_EXPORTER_OTLP_TRACES_ENDPOINT"] = collector.Urls.Single() + "/spans";
        host.Environment["OTEL_EXPORTER_OTLP_PROTOCOL"] = "http/protobuf";
        host.Environment["OTEL_SERVICE_NAME"] = "a-service-name";
        await host.StartAsync();
        host.Http.DefaultRequestHeaders.Add("traceparent", $"00-{Trace}-b7ad6b7169203331-01");

        await host.PublishAsync("q", "m");
        await host.PostAsync("/v1/queues/q/consumers/b/take");
        (await host.TerminateAsync()).Succeeded();

        foreach (
            var part in new[]
            {
                "send q",
                "process q",
                "a-service-name",
                Encoding.Latin1.GetString(Convert.FromHexString(Trace)),
            }
        )
            Assert.Contains(part, received["/spans"], StringComparison.Ordinal);
        Assert.Contains("messaging.client.sent.messages", received["/v1/metrics"], StringComparison.Ordinal);
    }
}
