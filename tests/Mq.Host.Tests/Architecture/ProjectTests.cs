namespace Mq.Host.Tests.Architecture;

public sealed class ProjectTests
{
    [Fact]
    public void No_source_file_is_compiled_into_two_assemblies()
    {
        var compiled = Project.All.SelectMany(project => project.CompiledFiles()).ToList();
        var compiledTwice = compiled.GroupBy(file => file).Where(uses => uses.Count() > 1).Select(uses => uses.Key);

        Assert.Contains(compiled, file => Path.GetFileName(file) == "MessageQueue.cs");
        Assert.Empty(compiledTwice);
    }

    [Fact]
    public void A_project_references_only_the_projects_that_it_is_built_on()
    {
        var allowed = new Dictionary<string, string[]>
        {
            ["Mq.Abstractions"] = [],
            ["Mq.Client"] = ["Mq.Abstractions"],
            ["Mq.EntityFrameworkCore"] = ["Mq.Abstractions"],
            ["Mq.Actors"] = ["Mq.Abstractions", "Mq.Client"],
            ["Mq.Cluster"] = ["Mq.Abstractions", "Mq.Client", "Mq.Actors"],
            ["Mq.AspNetCore"] = ["Mq.Abstractions", "Mq.Client", "Mq.Actors"],
            ["Mq.Host"] = ["Mq.Abstractions", "Mq.Client", "Mq.Actors", "Mq.Cluster", "Mq.AspNetCore"],
        };

        Assert.Equal(allowed.Keys.Order(), Project.All.Select(project => project.Name).Order());
        Assert.All(Project.All, project =>
            Assert.Empty(project.RestoredDependencies().Intersect(allowed.Keys).Except(allowed[project.Name]))
        );
    }

    [Fact]
    public void The_abstractions_take_no_package()
    {
        // Analyzers run only in our own build.
        var dependencies = new Project("Mq.Abstractions")
            .RestoredDependencies()
            .Where(name => !name.EndsWith("Analyzers", StringComparison.Ordinal));

        Assert.Equal(["Microsoft.NETCore.App"], dependencies);
    }

    [Theory]
    [InlineData("Mq.Client", "Akka")]
    [InlineData("Mq.Client", "SQLite")]
    [InlineData("Mq.Client", "Microsoft.AspNetCore")]
    [InlineData("Mq.EntityFrameworkCore", "Akka")]
    [InlineData("Mq.EntityFrameworkCore", "SQLite")]
    [InlineData("Mq.EntityFrameworkCore", "Npgsql")]
    [InlineData("Mq.EntityFrameworkCore", "Microsoft.AspNetCore")]
    [InlineData("Mq.Actors", "Microsoft.AspNetCore")]
    [InlineData("Mq.Actors", "EntityFrameworkCore")]
    [InlineData("Mq.Cluster", "Microsoft.AspNetCore")]
    [InlineData("Mq.AspNetCore", "System.CommandLine")]
    [InlineData("Mq.AspNetCore", "Npgsql")]
    public void A_library_neither_restores_nor_references_what_its_users_should_not_need(string name, string unwanted)
    {
        var project = new Project(name);
        // Akka.Analyzers runs in the build of every project, and reaches no user.
        var restored = project.RestoredDependencies().Except(["Akka.Analyzers"]);
        var referenced = project.Assembly.GetReferencedAssemblies().Select(assembly => assembly.Name!);

        Assert.DoesNotContain(restored.Concat(referenced), dependency =>
            dependency.Contains(unwanted, StringComparison.OrdinalIgnoreCase)
        );
    }
}
