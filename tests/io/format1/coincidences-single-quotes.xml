<?xml version='1.0' encoding='utf-8'?>
<!DOCTYPE LIGO_LW SYSTEM "http://ldas-sw.ligo.caltech.edu/doc/ligolwAPI/html/ligolw_dtd.txt">
<LIGO_LW>
	<Table Name="process:table">
		<Column Name="program" Type="lstring"/>
		<Column Name="version" Type="lstring"/>
		<Column Name="cvs_repository" Type="lstring"/>
		<Column Name="cvs_entry_time" Type="int_4s"/>
		<Column Name="comment" Type="lstring"/>
		<Column Name="is_online" Type="int_4s"/>
		<Column Name="node" Type="lstring"/>
		<Column Name="username" Type="lstring"/>
		<Column Name="unix_procid" Type="int_4s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="jobid" Type="int_4s"/>
		<Column Name="domain" Type="lstring"/>
		<Column Name="ifos" Type="lstring"/>
		<Column Name="process_id" Type="int_8s"/>
		<Stream Name="process:table" Delimiter="," Type="Local">
			"gwpy-excesspower","0.1.0","",0,"",0,"","",0,1481903256,1481903256,0,"","H1,L1",0
		</Stream>
	</Table>
	<Table Name="process_params:table">
		<Column Name="program" Type="lstring"/>
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="param" Type="lstring"/>
		<Column Name="type" Type="lstring"/>
		<Column Name="value" Type="lstring"/>
		<Stream Name="process_params:table" Delimiter="," Type="Local">
			"gwpy-excesspower",0,"--format-version","int_8s","1",
			"gwpy-excesspower",0,"--channel","lstring","H1:TEST,L1:TEST",
			"gwpy-excesspower",0,"--unit","lstring","",
			"gwpy-excesspower",0,"--search","lstring","excesspower",
			"gwpy-excesspower",0,"--columns","char_v","['time', 'frequency', 'tstart', 'tend', 'fstart', 'fend', 'duration', 'bandwidth', 'energy', 'dof', 'snr', 'confidence', 'far', 'hrss', 'rank', 'time_H1', 'frequency_H1', 'tstart_H1', 'tend_H1', 'fstart_H1', 'fend_H1', 'duration_H1', 'bandwidth_H1', 'energy_H1', 'dof_H1', 'snr_H1', 'confidence_H1', 'far_H1', 'hrss_H1', 'time_L1', 'frequency_L1', 'tstart_L1', 'tend_L1', 'fstart_L1', 'fend_L1', 'duration_L1', 'bandwidth_L1', 'energy_L1', 'dof_L1', 'snr_L1', 'confidence_L1', 'far_L1', 'hrss_L1']",
			"gwpy-excesspower",0,"--time-slides","char_v","[{'offsets': {'H1': 0.0, 'L1': 10.0}, 'livetime': 15.0}]",
			"gwpy-excesspower",0,"--method","lstring","coincidence",
			"gwpy-excesspower",0,"--detectors","char_v","['H1', 'L1']",
			"gwpy-excesspower",0,"--channels","char_v","['H1:TEST', 'L1:TEST']",
			"gwpy-excesspower",0,"--window","real_8","0.0"
		</Stream>
	</Table>
	<Table Name="search_summary:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="shared_object" Type="lstring"/>
		<Column Name="lalwrapper_cvs_tag" Type="lstring"/>
		<Column Name="lal_cvs_tag" Type="lstring"/>
		<Column Name="comment" Type="lstring"/>
		<Column Name="ifos" Type="lstring"/>
		<Column Name="in_start_time" Type="int_4s"/>
		<Column Name="in_start_time_ns" Type="int_4s"/>
		<Column Name="in_end_time" Type="int_4s"/>
		<Column Name="in_end_time_ns" Type="int_4s"/>
		<Column Name="out_start_time" Type="int_4s"/>
		<Column Name="out_start_time_ns" Type="int_4s"/>
		<Column Name="out_end_time" Type="int_4s"/>
		<Column Name="out_end_time_ns" Type="int_4s"/>
		<Column Name="nevents" Type="int_4s"/>
		<Column Name="nnodes" Type="int_4s"/>
		<Stream Name="search_summary:table" Delimiter="," Type="Local">
			0,"standalone","","8.0.1.1","","H1,L1",1000000003,0,1000000025,0,1000000003,0,1000000025,0,2,1,
			0,"standalone","","8.0.1.1","","H1,L1",1000000026,0,1000000029,0,1000000026,0,1000000029,0,0,1
		</Stream>
	</Table>
	<Table Name="segment_definer:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_def_id" Type="int_8s"/>
		<Column Name="ifos" Type="lstring"/>
		<Column Name="name" Type="lstring"/>
		<Column Name="version" Type="int_4s"/>
		<Column Name="comment" Type="lstring"/>
		<Stream Name="segment_definer:table" Delimiter="," Type="Local">
			0,0,"H1,L1","EXCESSPOWER_ANALYSED",1,"time searched"
		</Stream>
	</Table>
	<Table Name="segment_summary:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_definer:segment_def_id" Type="int_8s"/>
		<Column Name="segment_sum_id" Type="int_8s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="end_time_ns" Type="int_4s"/>
		<Column Name="comment" Type="lstring"/>
		<Stream Name="segment_summary:table" Delimiter="," Type="Local">
			0,0,0,1000000003,0,1000000025,0,"",
			0,0,1,1000000026,0,1000000029,0,""
		</Stream>
	</Table>
	<Table Name="segment:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_definer:segment_def_id" Type="int_8s"/>
		<Column Name="segment_id" Type="int_8s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="end_time_ns" Type="int_4s"/>
		<Stream Name="segment:table" Delimiter="," Type="Local">
			0,0,0,1000000003,0,1000000025,0,
			0,0,1,1000000026,0,1000000029,0
		</Stream>
	</Table>
	<Table Name="time_slide:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="time_slide_id" Type="int_8s"/>
		<Column Name="instrument" Type="lstring"/>
		<Column Name="offset" Type="real_8"/>
		<Stream Name="time_slide:table" Delimiter="," Type="Local">
			0,0,"H1",0,
			0,0,"L1",0,
			0,1,"H1",0,
			0,1,"L1",10
		</Stream>
	</Table>
	<Table Name="coinc_definer:table">
		<Column Name="coinc_def_id" Type="int_8s"/>
		<Column Name="search" Type="lstring"/>
		<Column Name="search_coinc_type" Type="int_4u"/>
		<Column Name="description" Type="lstring"/>
		<Stream Name="coinc_definer:table" Delimiter="," Type="Local">
			0,"excesspower",0,"sngl_burst&lt;--&gt;sngl_burst coincidences"
		</Stream>
	</Table>
	<Table Name="coinc_event:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="coinc_definer:coinc_def_id" Type="int_8s"/>
		<Column Name="coinc_event_id" Type="int_8s"/>
		<Column Name="time_slide:time_slide_id" Type="int_8s"/>
		<Column Name="instruments" Type="lstring"/>
		<Column Name="nevents" Type="int_4u"/>
		<Column Name="likelihood" Type="real_8"/>
		<Stream Name="coinc_event:table" Delimiter="," Type="Local">
			0,0,0,0,"H1,L1",2,195.9896651118594,
			0,0,1,0,"H1,L1",2,158.9487252810755,
			0,0,2,1,"H1,L1",2,158.9487252810755
		</Stream>
	</Table>
	<Table Name="sngl_burst:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="ifo" Type="lstring"/>
		<Column Name="search" Type="lstring"/>
		<Column Name="channel" Type="lstring"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="peak_time" Type="int_4s"/>
		<Column Name="peak_time_ns" Type="int_4s"/>
		<Column Name="central_freq" Type="real_4"/>
		<Column Name="peak_frequency" Type="real_4"/>
		<Column Name="duration" Type="real_4"/>
		<Column Name="bandwidth" Type="real_4"/>
		<Column Name="amplitude" Type="real_4"/>
		<Column Name="snr" Type="real_4"/>
		<Column Name="confidence" Type="real_4"/>
		<Column Name="chisq" Type="real_8"/>
		<Column Name="chisq_dof" Type="real_8"/>
		<Column Name="param_one_name" Type="lstring"/>
		<Column Name="param_one_value" Type="real_8"/>
		<Column Name="param_two_name" Type="lstring"/>
		<Column Name="param_two_value" Type="real_8"/>
		<Column Name="param_three_name" Type="lstring"/>
		<Column Name="param_three_value" Type="real_8"/>
		<Column Name="event_id" Type="int_8s"/>
		<Stream Name="sngl_burst:table" Delimiter="," Type="Local">
			0,"H1","excesspower","H1:TEST",1000000009,953125000,1000000009,997386217,36,38.432612,0.125,32,1.280747,20.449145,198.77635,426.1675109863281,8,"far",8.458554814263308e-84,"",0,"",0,0,
			0,"H1","excesspower","H1:TEST",1000000019,921875000,1000000019,998485208,36,38.601254,0.125,32,1.1501852,18.364521,158.94873,345.255615234375,8,"far",1.729387888978447e-66,"",0,"",0,1,
			0,"L1","excesspower","L1:TEST",1000000009,921875000,1000000009,999220729,36,38.817793,0.125,32,1.2572081,20.310451,195.98967,420.514404296875,8,"far",1.375605926778744e-82,"",0,"",0,2,
			0,"L1","excesspower","L1:TEST",1000000019,968750000,1000000020,1658916,36,37.656113,0.0625,32,1.2634323,20.411004,204.95125,420.6091003417969,4,"far",1.751657630883352e-86,"",0,"",0,3
		</Stream>
	</Table>
	<Table Name="coinc_event_map:table">
		<Column Name="coinc_event:coinc_event_id" Type="int_8s"/>
		<Column Name="table_name" Type="char_v"/>
		<Column Name="event_id" Type="int_8s"/>
		<Stream Name="coinc_event_map:table" Delimiter="," Type="Local">
			0,"sngl_burst",0,
			1,"sngl_burst",1,
			2,"sngl_burst",1,
			0,"sngl_burst",2,
			1,"sngl_burst",3,
			2,"sngl_burst",2
		</Stream>
	</Table>
</LIGO_LW>
