namespace Mq.Host.Tests.Sources;

/// <summary>The host is stopped while a log is rotated more than once.</summary>
public sealed class RotationTests : IDisposable
{
    private readonly TailRig _log = new(restarting: true);

    [Theory]
    [InlineData("app.log.2", "app.log.1")]
    [InlineData("app.2.log", "app.1.log")]
    [InlineData("app.1.log", "app.2.log")]
    [InlineData("app-2.log", "app-1.log")]
    [InlineData("app-2026-12-31.log", "app-2027-01-01.log")]
    [InlineData("2026-12-18.app.log", "2026-12-19.app.log")]
    [InlineData("app.2026-12-19.9.log", "app.2026-12-19.10.log")]
    [InlineData("old/app.log.2", "old/app.log.1")]
    public async Task The_file_in_the_middle_is_read_whatever_the_names(string first, string second)
    {
        await ReadFirstLineAsync();
        _log.Move("app.log", first);
        _log.Write(second, "c\n", minutes: 1);
        Assert.Equal("b c", await _log.ReadAsync());
        _log.Write("app.log", "d\n", minutes: 2);
        Assert.Equal("d", await _log.ReadAsync());
        Assert.Empty(_log.Warnings);
    }

    [Theory]
    [InlineData("app.1.log")]
    [InlineData("old/app.log.1")]
    [InlineData("app-2026-12-19.log")]
    public async Task The_file_in_the_middle_is_read_even_if_the_first_is_gone(string second)
    {
        await ReadFirstLineAsync();
        File.Delete(_log.Path);
        _log.Write(second, "c\n", minutes: 1);
        _log.Write("app.log", "d\n", minutes: 2);
        Assert.Equal("c d", await _log.ReadAsync());
        Assert.Contains("At least 2 bytes", Assert.Single(_log.Losses));
    }

    [Theory]
    [InlineData("app.log.1")]
    [InlineData("old/app.log.1")]
    public async Task The_copy_of_a_file_that_was_empty_at_the_stop_is_read(string copy)
    {
        _log.Write("app.log", "", minutes: -1);
        Assert.Equal("", await _log.ReadAsync());
        _log.Write(copy, "a\n");
        _log.Write("app.log", "b\n", minutes: 1);
        Assert.Equal("a b", await _log.ReadAsync());
        Assert.Empty(_log.Warnings);
    }

    [Fact]
    public async Task A_file_that_was_empty_at_the_stop_and_is_compressed_now_is_reported()
    {
        _log.Write("app.log", "", minutes: -1);
        Assert.Equal("", await _log.ReadAsync());
        _log.Write("app.log.1.gz", "bytes");
        File.Delete(_log.Path);
        _log.Write("app.log", "b\n", minutes: 1);
        Assert.Equal("b", await _log.ReadAsync());
        Assert.Contains("app.log.1.gz was compressed", Assert.Single(_log.Losses));
    }

    [Fact]
    public async Task Files_that_were_rotated_long_ago_are_read_without_a_wait_for_each()
    {
        _log.Settings = _log.Settings with { SettleTime = TimeSpan.FromMinutes(1) };
        await ReadFirstLineAsync();
        _log.Move("app.log", "app.log.2");
        _log.Write("app.log.1", "c\n", minutes: 2);
        _log.Write("app.log", "d\n", minutes: 4);
        Assert.Equal("b c d", await _log.ReadAsync());
    }

    [Fact]
    public async Task Copies_of_a_truncated_file_are_read_whatever_the_names()
    {
        await ReadFirstLineAsync();
        _log.Write("app-2.log", "a\nb\n", minutes: 1);
        _log.Write("app-1.log", "c\n", minutes: 2);
        File.WriteAllText(_log.Path, "d\n");
        Assert.Equal("b c d", await _log.ReadAsync());
        Assert.Empty(_log.Warnings);
    }

    [Theory]
    [InlineData("app-2026-12-18.log", "app-2026-12-19.log", "app-2026-12-20.log")]
    [InlineData("logs/x-8.txt", "logs/x-9.txt", "logs/x-10.txt")]
    [InlineData("2026/12/31/x.log", "2027/01/01/x.log", "2027/01/31/x.log")]
    public async Task A_link_is_followed_through_each_file_that_it_led_to(string first, string second, string third)
    {
        _log.Write(first, "a\nb\n");
        File.CreateSymbolicLink(_log.Path, first);
        Assert.Equal("a", await _log.ReadAsync(most: 1));
        _log.Write(second, "c\n", minutes: 1);
        _log.Write(third, "d\n", minutes: 2);
        File.Delete(_log.Path);
        File.CreateSymbolicLink(_log.Path, third);
        Assert.Equal("b c d", await _log.ReadAsync());
        Assert.Empty(_log.Warnings);
    }

    [Fact]
    public async Task A_file_is_rotated_where_a_link_leads_and_other_logs_there_are_left_alone()
    {
        _log.Write("logs/worker1.log", "a\nb\n");
        File.CreateSymbolicLink(_log.Path, "logs/worker1.log");
        Assert.Equal("a", await _log.ReadAsync(most: 1));
        _log.Move("logs/worker1.log", "logs/worker1.2.log");
        _log.Write("logs/worker1.1.log", "c\n", minutes: 1);
        _log.Write("logs/worker2.1.log", "other\n", minutes: 1);
        _log.Write("logs/worker2.log", "other\n", minutes: 1);
        _log.Write("logs/worker1.log", "d\n", minutes: 2);
        Assert.Equal("b c d", await _log.ReadAsync());
        Assert.Empty(_log.Warnings);
    }

    [Fact]
    public async Task A_link_to_a_deployed_copy_of_the_file_repeats_nothing()
    {
        _log.Write("v1/orders", "a\n");
        File.CreateSymbolicLink(_log.Path, "v1/orders");
        Assert.Equal("a", await _log.ReadAsync());
        _log.Write("v2/orders", "a\nb\n");
        File.Delete(_log.Path);
        File.CreateSymbolicLink(_log.Path, "v2/orders");
        Assert.Equal("b", await _log.ReadAsync());
    }

    [Theory]
    [InlineData("app.log.2", "app.log.1.gz", "app.log.1.gz was compressed")]
    [InlineData("app-20261218.log", "app-20261219.log.zst", "app-20261219.log.zst was compressed")]
    [InlineData("app.2.log", null, "app.1.log is missing")]
    public async Task A_file_in_the_middle_that_cannot_be_read_is_reported_once(
        string first,
        string? second,
        string loss
    )
    {
        await ReadFirstLineAsync();
        _log.Move("app.log", first);
        if (second is not null)
            _log.Write(second, "bytes", minutes: 1);
        _log.Write("app.log", "d\n", minutes: 2);
        Assert.Equal("b d", await _log.ReadAsync());
        Assert.Contains(loss, Assert.Single(_log.Losses));
    }

    [Fact]
    public async Task A_file_that_may_have_had_the_path_is_reported_and_not_guessed_at()
    {
        _log.Write("app.log", "a\n", minutes: -1);
        Assert.Equal("a", await _log.ReadAsync());
        _log.Move("app.log", "app.log.monday");
        _log.Write("app.log.tuesday", "c\n");
        _log.Write("app.log", "d\n");
        Assert.Equal("d", await _log.ReadAsync());
        Assert.Contains("app.log.tuesday may have had this path", Assert.Single(_log.Losses));
    }

    public void Dispose() => _log.Dispose();

    private async Task ReadFirstLineAsync()
    {
        _log.Append("a\nb\n");
        Assert.Equal("a", await _log.ReadAsync(most: 1));
    }
}
