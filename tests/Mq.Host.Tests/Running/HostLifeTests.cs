namespace Mq.Host.Tests.Running;

public sealed class HostLifeTests
{
    [Fact]
    public async Task With_no_configuration_it_logs_messages_refuses_rivals_and_leaves_a_readable_audit_log()
    {
        await using var host = await HostProcess.StartAsync(null);
        (await host.RunAsync("run", "--listen", "http://127.0.0.1:0")).Failed(1, "in use");
        (await host.RunAsync("run", "--listen", host.Url, "--data", "other")).Failed(1, "the port is in use");
        Assert.False(Directory.Exists(host.PathOf("other")));

        var id = await host.PublishAsync("default", "hello", "wait=processed");
        await host.Process.WaitForLineAsync("hello");
        var live = (await host.RunAsync("audit", "default")).Succeeded();
        Assert.Equal(
            ["accepted", "succeeded", "completed"],
            Answers.JsonLines(live).Where(e => e.Text("message") == id).Select(e => e.Text("event"))
        );
        var stopped = await host.TerminateAsync();
        Assert.Equal((0, ""), (stopped.ExitCode, stopped.Error));
        Assert.Equal(live, (await host.RunAsync("audit", "default", "--data", "data")).Succeeded());
        (await host.RunAsync("audit", "default", "--data", "nowhere")).Failed(1, "nowhere");
    }

    [ToolFact("sh")]
    public async Task A_signal_that_arrives_twice_at_once_is_one_stop_and_a_later_one_ends_the_host()
    {
        await using var host = await HostProcess.StartAsync(
            "mq.queues.jobs.consumers.slow { type = exec, command = [sleep, 600] }"
        );
        await host.PublishAsync("jobs", "running", "wait=received");
        var id = host.Process.Id;

        // Two kinds of signal, since the kernel would merge two of one kind.
        using (var both = System.Diagnostics.Process.Start("sh", ["-c", $"kill -INT {id}; kill -TERM {id}"]))
            await both.WaitForExitAsync();

        await host.Process.WaitForLineAsync("Mq is stopping");
        var exit = host.Process.WaitForExitAsync();
        Assert.False(exit.IsCompleted);
        while (!exit.IsCompleted)
            await host.Process.SendAsync("TERM");
        Assert.Equal(143, (await exit).ExitCode);
    }

    [Fact]
    public async Task A_stop_answers_waiting_producers_and_lets_a_running_handler_finish()
    {
        await using var host = await HostProcess.StartAsync(
            """
            mq.queues.jobs {
              capacity = 1
              consumers.slow { type = exec, command = [sh, "-c", "until [ -e go ]; do sleep 0.05; done; echo finished"] }
            }
            """
        );
        var id = await host.PublishAsync("jobs", "running", "wait=received");
        var waiting = host.Http.PostAsync("/v1/queues/jobs/messages?timeout=forever", new StringContent("waiting"));
        await host.WaitForStatusAsync("jobs", s => s.Number("waitingProducers") == 1);

        var exit = host.TerminateAsync();
        await waiting.RefusedAsync(503, "unavailable");
        await host.Http.GetAsync("/readyz").RefusedAsync(503, "unavailable");
        await File.WriteAllTextAsync(host.PathOf("go"), "");
        (await exit).Succeeded();

        var audit = Answers.JsonLines((await host.RunAsync("audit", "jobs", "--data", "data")).Succeeded());
        Assert.Equal(id, Assert.Single(audit, e => e.Text("event") == "accepted").Text("message"));
        Assert.StartsWith("finished", Assert.Single(audit, e => e.Text("event") == "succeeded").Text("result"));
    }

    [Fact]
    public async Task After_a_kill_messages_go_on_where_they_were_and_an_absent_consumer_is_reported()
    {
        const string Graph = """
            mq.queues.jobs.consumers {
              first { type = file, path = "first.txt" }
              second { type = pull, after = [first] }
            }
            """;
        await using var host = await HostProcess.StartAsync(
            Graph + "\nmq.queues.jobs.consumers.third { type = log, after = [second] }"
        );
        var ids = new[] { await host.PublishAsync("jobs", "one"), await host.PublishAsync("jobs", "two") };
        await host.WaitForStatusAsync("jobs", s => s.Number("consumers.second.ready") == 2);
        await host.PostAsync("/v1/queues/jobs/consumers/second/pause");
        await host.KillAsync();

        await File.WriteAllTextAsync(host.PathOf("mq.conf"), Graph);
        await host.StartAsync();
        await host.Process.WaitForLineAsync("Consumer 'third' of queue 'jobs' is absent");
        Assert.Matches("(?s)second .* paused.*third is absent", (await host.RunAsync("status")).Succeeded());
        (await host.RunAsync("resume", "jobs", "second")).Succeeded();
        var taken = (await host.PostAsync("/v1/queues/jobs/consumers/second/take?max=9"))
            .At("deliveries")
            .EnumerateArray()
            .ToArray();
        Assert.Equal(ids, taken.Select(d => d.Text("id")));
        (await host.RunAsync(["ack", "jobs", "second", .. taken.Select(d => d.Text("lease")!)])).Succeeded();
        (await host.RunAsync("remove-consumer", "jobs", "third")).Succeeded();
        await host.WaitForStatusAsync("jobs", s => s.Number("depth") == 0);
        Assert.Equal("one\ntwo\n", await File.ReadAllTextAsync(host.PathOf("first.txt")));
    }

    [Fact]
    public async Task A_host_killed_under_send_file_leaves_exactly_the_lines_that_send_reports()
    {
        await using var host = await HostProcess.StartAsync(
            "mq.queues.jobs { capacity = 10, consumers.work.type = pull }"
        );
        await File.WriteAllLinesAsync(host.PathOf("lines"), Enumerable.Range(1, 30).Select(i => $"line {i}"));
        using var send = host.Begin("send", "jobs", "--file", "lines", "--timeout", "forever");
        await host.WaitForStatusAsync("jobs", s => s.Number("depth") == 10 && s.Number("waitingProducers") == 1);
        await host.KillAsync();
        (await send.WaitForExitAsync()).Failed(1, "Accepted: lines 1-10 (10 messages).");

        var audit = Answers.JsonLines((await host.RunAsync("audit", "jobs", "--data", "data")).Succeeded());
        Assert.Equal(
            Enumerable.Range(1, 10).Select(i => $"line {i}"),
            audit.Where(e => e.Text("event") == "accepted").Select(e => e.Text("body"))
        );
    }

    [Fact]
    public async Task A_bad_configuration_or_data_folder_is_refused_in_one_line()
    {
        await using var host = new HostProcess(
            "mq.queues.jobs.consumers { a { type = log }, b { type = log, after = [a] } }"
        );
        Assert.Contains("jobs", (await host.RunAsync("check", "--config", "mq.conf")).Succeeded());
        // A folder inside a file cannot be made even by root, which ignores permissions.
        (
            await host.RunAsync(
                "run",
                "--config",
                "mq.conf",
                "--listen",
                "http://127.0.0.1:0",
                "--data",
                "mq.conf/data"
            )
        ).Failed(1, "mq.conf/data");

        await File.WriteAllTextAsync(
            host.PathOf("mq.conf"),
            "mq.queues.jobs.consumers.a { type = log, after = [nobody] }"
        );
        (await host.RunAsync("check", "--config", "mq.conf")).Failed(2, "nobody");
        (await host.RunAsync("run", "--config", "mq.conf", "--listen", "http://127.0.0.1:0")).Failed(2, "nobody");
        Assert.False(Directory.Exists(host.PathOf("data")));
    }
}
